"""The parts of the report, as HTML. Every name in them is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

from fupan.engine.games.position import COLOUR_NAMES
from fupan.tools.report import charts
from fupan.tools.report.boards import board_svg
from fupan.tools.report.evidence import REPLAYS, Rating, Subject, revisit
from fupan.trainer.config.request import flatten
from fupan.trainer.control.buffer import Entry
from fupan.trainer.runs.health import troubles
from fupan.trainer.runs.metrics import TOP_SHARE
from fupan.trainer.runs.standing import describe_standing

GALLERY_STATES = 2
"""For each checkpoint."""

TRAINING_METRICS = {
    "policy_loss": "Policy loss",
    "value_loss": "Value loss",
    "ownership_loss": "Ownership loss",
    "ranking_loss": "Ranking loss",
    "regret_loss": "Regret loss",
    "pull_loss": "Drift from the parent",
    "parent_win_rate": "Win rate against the parent",
    "speed": "States a second",
}
TEACHER_METRICS = {
    "teacher_policy_kl": "The policy's KL divergence",
    "teacher_same_move": "Share of the same first choice",
    "teacher_win_rate_error": "Mean error of the win rate",
    "teacher_score_error": "Mean error of the lead, in points",
    "teacher_ownership_error": "Mean error of the ownership",
}
PROGRESS_METRICS = {"elo": "Elo while training", "return": "Return of an episode"}
SELFPLAY_METRICS = {
    "black_wins": "The first player's share of wins",
    "policy_entropy": "The policy's entropy, in nats",
    "opening_length": "Moves before a restart",
    "game_length": "Moves in a game from the start",
    "buffer_regret": "Mean regret in the buffer",
}


def overview(subjects: list[Subject], ratings: list[list[Rating]]) -> str:
    """A table with a column for each run."""
    last = [subject.metrics[-1] for subject in subjects]
    games = [sum(line["games"] for line in subject.metrics) for subject in subjects]
    rows: dict[str, Sequence[object]] = {
        "Newest Elo": [_newest_elo(run) for run in ratings],
        "Iterations": [line["iteration"] for line in last],
        "States": [f"{line['total_states']:,}" for line in last],
        "Games": [f"{count:,}" for count in games],
        "Minutes": [f"{line['total_seconds'] / 60:.1f}" for line in last],
        **_remarks(subjects),
        **_differing_settings(subjects),
    }
    head = "".join(f"<th>{_label(subject, index)}</th>" for index, subject in enumerate(subjects))
    body = "".join(_table_row([name, *cells]) for name, cells in rows.items())
    table = f"<table><tr><th></th>{head}</tr>{body}</table>"
    return f'<p>The runs, and the settings in which they differ.</p>\n<div class="table">{table}</div>'


def _newest_elo(ratings: list[Rating]) -> str:
    if not ratings:
        return "not rated"
    return f"{ratings[-1].elo:+.0f} ± {ratings[-1].margin:.0f}"


def _remarks(subjects: list[Subject]) -> dict[str, list[str]]:
    """The rows in which any of the runs has something to say."""
    rows = {
        "Standing": [describe_standing(subject.metrics) for subject in subjects],
        "Trouble": [_sentences(troubles(subject.metrics).values()) for subject in subjects],
        "Branch of": [subject.run.branched_from() or "" for subject in subjects],
        "Changes": ["; ".join(map(str, subject.run.changes())) for subject in subjects],
    }
    return {name: cells for name, cells in rows.items() if any(cells)}


def _sentences(clauses: Iterable[str]) -> str:
    return " ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses)


def _differing_settings(subjects: list[Subject]) -> dict[str, list[object]]:
    """Each run's value of the settings in which they differ, and of the method in any case."""
    settings = [flatten(subject.settings.model_dump(exclude={"iterations"})) for subject in subjects]
    rows = {}
    for key in dict.fromkeys(key for each in settings for key in each):
        values = [each.get(key, "") for each in settings]  # The options of a user's code are not in all.
        if key == "control.method" or any(value != values[0] for value in values):
            rows[key] = values
    return rows


def _table_row(cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in cells) + "</tr>"


def strength(subjects: list[Subject], ratings: list[list[Rating]], games: int, simulations: int) -> str:
    text = f"""Bradley–Terry Elo from a round robin among the checkpoints: {games} games for each
    pair, from random openings played from both sides, at {simulations} simulations a move. The first
    checkpoint is 0. The bars are 95% intervals for the gap to it, and leave out the variation between
    seeds."""
    drawn = [charts.strength(ratings, unit) for unit in ("states", "minutes")]
    return _section("Strength", text, drawn, _legend(subjects))


def progress(subjects: list[Subject]) -> str:
    drawn = [charts.metric(subjects, key, title) for key, title in PROGRESS_METRICS.items()]
    text = """As each run measured it. Its Elo is from quick games against its own earlier models, and cannot
    be compared with another's."""
    if subjects[0].settings.game.is_task:
        text = "In self-play, with its exploration."
    return _section("Progress", text, drawn, _legend(subjects))


def training(subjects: list[Subject]) -> str:
    drawn = [charts.metric(subjects, key, title) for key, title in TRAINING_METRICS.items()]
    drawn += [charts.fresh_and_trained(subjects, head) for head in ("policy", "value")]
    return _section("Training", "Each loss is before its weight.", drawn, _legend(subjects))


def teacher(subjects: list[Subject]) -> str:
    """Empty unless a run is a distillation."""
    drawn = [charts.metric(subjects, key, title) for key, title in TEACHER_METRICS.items()]
    text = "The pupil's outputs against its teacher's, on positions that it had not yet trained on."
    return _section("Distance from the teacher", text, drawn, _legend(subjects))


def selfplay(subjects: list[Subject]) -> str:
    drawn = [charts.metric(subjects, key, title) for key, title in SELFPLAY_METRICS.items()]
    return _section("Self-play", "Where games start, and how long they last.", drawn, _legend(subjects))


def regret(subject: Subject, index: int) -> str:
    """What the run's regret heads and buffer have done. Empty for a run that has neither."""
    if not subject.has_buffer:
        return ""
    title = f"Regret in {_label(subject, index)}"
    text = f"""Regret is the mean squared error of the search's values from a state to the game's end.
    The first chart takes each head's top {TOP_SHARE:.0%} in games that the network had not yet trained
    on. The second has the states that were replayed and then evicted."""
    colour = charts.nth_colour(index)
    drawn = [charts.regret_of_picks(subject, colour), charts.regret_in_buffer(subject, colour)]
    if subject.settings.game.is_task:
        return _section(title, text, drawn)
    text += f""" In the third, checkpoints play {REPLAYS} games from each of the states that were highest
    at an earlier time; its bars are 95% intervals over those games."""
    drawn.append(charts.regret_on_revisits(revisit(subject), colour))
    return _section(title, text, drawn) + _gallery(subject)


def _gallery(subject: Subject) -> str:
    """Boards of the states of highest regret at each checkpoint. None is shown twice."""
    figures = {}
    for iteration in subject.checkpoints:
        unseen = [entry for entry in subject.highest(iteration) if entry.opening not in figures]
        for entry in unseen[:GALLERY_STATES]:
            figures[entry.opening] = _board_figure(entry, iteration)
    if not figures:
        return ""
    return f'<h3>States of highest regret</h3><div class="gallery">{"".join(figures.values())}</div>'


def _board_figure(entry: Entry, iteration: int) -> str:
    position = entry.opening.position()
    caption = (
        f"Iteration {iteration}, {COLOUR_NAMES[position.to_move]} to move. "
        f"Regret {entry.regret:.2f}; replays: {entry.replays}."
    )
    return f"<figure>{board_svg(position)}<figcaption>{caption}</figcaption></figure>"


def _section(title: str, text: str, drawn: list[str], legend: str = "") -> str:
    """Empty if all its charts are."""
    if not any(drawn):
        return ""
    return f'<h2>{title}</h2><p>{text}</p>{legend}<div class="charts">{"".join(drawn)}</div>'


def _legend(subjects: list[Subject]) -> str:
    labels = "".join(_label(subject, index) for index, subject in enumerate(subjects))
    return f'<p class="legend">{labels}</p>'


def _label(subject: Subject, index: int) -> str:
    """The run's name beside its colour."""
    swatch = f'<i class="swatch" style="background:{charts.nth_colour(index)}"></i>'
    return f"<span>{swatch}{escape(subject.name)}</span>"
