"""The page itself. It has no script and loads nothing, and every name in it is escaped."""

from collections.abc import Callable, Sequence
from html import escape
from importlib import resources
from pathlib import Path

from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.tools.report import charts
from fupan.tools.report.boards import board_svg
from fupan.tools.report.evidence import REPLAYS, Rating, Subject, rate_checkpoints, revisit
from fupan.trainer.config.loading import flatten
from fupan.trainer.runs.metrics import TOP_SHARE
from fupan.trainer.runs.run import Run

GENERATOR = '<meta name="generator" content="Fupan">'
GALLERY_STATES = 2
"""For each checkpoint."""

TRAINING = {
    "policy_loss": "Policy loss",
    "value_loss": "Value loss",
    "ownership_loss": "Ownership loss",
    "ranking_loss": "Ranking loss",
    "regret_loss": "Regret loss",
    "speed": "States a second",
}
GAMES = {
    "opening_length": "Moves before a restart",
    "game_length": "Moves in a game from the start",
    "buffer_regret": "Mean regret in the buffer",
}


def _label(subject: Subject, index: int) -> str:
    return (
        f'<span><i class="swatch" style="background:{charts.colour(index)}"></i>{escape(subject.name)}</span>'
    )


def _section(title: str, text: str, drawn: list[str], legend: str = "") -> str:
    return f'<h2>{title}</h2><p>{text}</p>{legend}<div class="charts">{"".join(drawn)}</div>' if drawn else ""


def _overview(subjects: list[Subject], ratings: list[list[Rating]]) -> str:
    settings = [flatten(subject.run.settings.model_dump(exclude={"iterations"})) for subject in subjects]
    differing = [
        key
        for key in settings[0]
        if key == "control.method" or any(each[key] != settings[0][key] for each in settings)
    ]
    last = [subject.metrics[-1] for subject in subjects]
    rows = {
        "Newest Elo": [
            f"{run[-1].elo:+.0f} ± {run[-1].margin:.0f}" if run else "not rated" for run in ratings
        ],
        "Iterations": [line["iteration"] for line in last],
        "States": [f"{line['total_states']:,}" for line in last],
        "Games": [f"{sum(line['games'] for line in subject.metrics):,}" for subject in subjects],
        "Minutes": [f"{line['total_seconds'] / 60:.1f}" for line in last],
    } | {key: [each[key] for each in settings] for key in differing}
    head = "".join(f"<th>{_label(subject, index)}</th>" for index, subject in enumerate(subjects))
    body = "".join(
        f"<tr><td>{name}</td>{''.join(f'<td>{escape(str(cell))}</td>' for cell in cells)}</tr>"
        for name, cells in rows.items()
    )
    return f'<div class="table"><table><tr><th></th>{head}</tr>{body}</table></div>'


def _gallery(subject: Subject) -> str:
    figures = {}
    for iteration in subject.checkpoints:
        unseen = [entry for entry in subject.highest(iteration) if entry.opening not in figures]
        for entry in unseen[:GALLERY_STATES]:
            position = entry.opening.position()
            caption = f"Iteration {iteration}, {COLOUR_NAMES[position.to_move]} to move. "
            caption += f"Regret {entry.regret:.2f}; replays: {entry.replays}."
            figures[entry.opening] = (
                f"<figure>{board_svg(position)}<figcaption>{caption}</figcaption></figure>"
            )
    return (
        f'<h3>States of highest regret</h3><div class="gallery">{"".join(figures.values())}</div>'
        if figures
        else ""
    )


def _regret_section(subject: Subject, index: int) -> str:
    if subject.run.settings.control.method != "rgsc":
        return ""
    text = f"""Regret is the mean squared error of the search's values from a state to the game's end.
    The first chart takes each head's top {TOP_SHARE:.0%} in games that the network had not yet trained
    on. The second has the states that were replayed and then evicted. In the third, checkpoints play
    {REPLAYS} games from each of the states that were highest at an earlier time; its bars are 95%
    intervals over those games."""
    drawn = charts.regret_analyses(subject, charts.colour(index), revisit(subject))
    return _section(f"Regret in {_label(subject, index)}", text, drawn) + _gallery(subject)


def _subjects(paths: Sequence[Path | str], checkpoints: int) -> list[Subject]:
    runs = {Path(path).resolve(): Run(path) for path in paths}
    boards = {f"{run.settings.game.name} on size {run.settings.game.size}" for run in runs.values()}
    if len(boards) != 1:
        raise FupanError(f"a report compares runs of one game and size, not {' and '.join(sorted(boards))}")
    depth = next(n for n in range(1, 999) if len({path.parts[-n:] for path in runs}) == len(runs))
    return [Subject.of("/".join(path.parts[-depth:]), run, checkpoints) for path, run in runs.items()]


def write_report(
    runs: Sequence[Path | str],
    out: Path | str,
    *,
    checkpoints: int = 4,
    games: int = 20,
    simulations: int = 16,
    on_game: Callable[[int, int], None] = lambda finished, total: None,
) -> None:
    """`games` are for each pair of checkpoints; with 0 there are no ratings."""
    if (out := Path(out)).exists() and (out.is_dir() or GENERATOR.encode() not in out.read_bytes()):
        raise FupanError(f"{out} exists and is not an earlier report; choose another name")
    subjects = _subjects(runs, checkpoints)
    ratings, game = rate_checkpoints(subjects, games, simulations, on_game), subjects[0].run.settings.game
    title = f"Fupan: {game.name.capitalize()} {game.size}×{game.size}"
    legend = (
        f'<p class="legend">{"".join(_label(subject, index) for index, subject in enumerate(subjects))}</p>'
    )
    method = f"""Bradley–Terry Elo from a round robin among the checkpoints: {games} games for each
    pair, from random openings played from both sides, at {simulations} simulations a move. The first
    checkpoint is 0. The bars are 95% intervals for the gap to it, and leave out the variation between
    seeds."""
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8">{GENERATOR}<title>{title}</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>{(resources.files('fupan.tools.report') / 'style.css').read_text()}</style>",
        f"<h1>{title}</h1><p>The runs, and the settings in which they differ.</p>",
        _overview(subjects, ratings),
        _section("Strength", method, charts.strength(ratings), legend),
        _section("Training", "Each loss is before its weight.", charts.curves(subjects, TRAINING), legend),
        _section(
            "Self-play", "Where games start, and how long they last.", charts.curves(subjects, GAMES), legend
        ),
        *(_regret_section(subject, index) for index, subject in enumerate(subjects)),
        "</html>\n",
    ]
    write_atomically(out, "\n".join(parts).encode(errors="replace"))
