"""The games of a match, what they add up to, and the folder that keeps them. See docs/formats.md."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.records import to_sgf
from fupan.engine.records.writing import LETTERS
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import append_to_log, claim_empty_folder, locked, read_log, write_atomically
from fupan.tools.arena import statistics
from fupan.tools.arena.referee import Game

MATCH_FORMAT = 1


@dataclass(frozen=True)
class Outcome:
    """A finished game, from the first player's side."""

    number: int
    colour: str
    points: float | None
    """1, 0.5 or 0; None if the game does not count."""
    ending: str
    failure: str
    remark: str
    seconds: list[float]
    moves: list[str]


@dataclass
class Results:
    terms: dict[str, Any]
    """Everything that must be the same for the match to be resumed."""
    folder: Path | None = None
    outcomes: dict[int, Outcome] = field(default_factory=dict)

    def add(self, game: Game) -> None:
        colour, rules = BLACK if game.player(BLACK) == 0 else WHITE, game.position.rules
        points = None if game.ending == "failure" else (1 + game.winner * colour) / 2
        moves = list(map(rules.format_move, game.position.moves))
        seconds = [round(each, 4) for each in game.seconds]
        outcome = Outcome(
            game.number, COLOUR_NAMES[colour], points, game.ending, game.failure, game.remark, seconds, moves
        )
        self.outcomes[game.number] = outcome
        if self.folder:
            names = {f"P{LETTERS[side]}": self.terms["players"][game.player(side)] for side in (BLACK, WHITE)}
            sgf = to_sgf(game.position, names | {"RE": _result(game)}, game.remark)
            write_atomically(self.folder / f"game-{game.number:05}.sgf", sgf)
            append_to_log(self.folder / "games.jsonl", asdict(outcome))

    def sprt(self, elo0: float, elo1: float) -> dict[str, Any]:
        """Judged on whole pairs in their order, since the games that end first are no fair sample."""
        ratio, verdict, number = 0.0, None, 0
        while not verdict and {number, number + 1} <= self.outcomes.keys():
            pair = [self.outcomes[number].points, self.outcomes[number + 1].points]
            ratio += statistics.log_likelihood_ratio([each for each in pair if each is not None], elo0, elo1)
            verdict, number = statistics.sprt_verdict(ratio), number + 2
        return {"elo0": elo0, "elo1": elo1, "llr": ratio, "verdict": verdict, "after_games": number}

    def summary(self) -> dict[str, Any]:
        played = [self.outcomes[number] for number in sorted(self.outcomes)]
        counted = [outcome for outcome in played if outcome.points is not None]
        summary = self.terms | _tally(counted)
        games, points = len(counted), summary["wins"] + summary["draws"] / 2
        interval = statistics.agresti_coull(points, games)
        return summary | {
            "win_rate": points / games if games else None,
            "interval": interval,
            "elo": statistics.elo(points / games, games) if games else None,
            "elo_interval": [statistics.elo(bound, games) if 0 < bound < 1 else None for bound in interval],
            "by_colour": {
                name: _tally([each for each in counted if each.colour == name])
                for name in COLOUR_NAMES.values()
            },
            "seconds": [sum(outcome.seconds[player] for outcome in played) for player in range(2)],
            "duplicates": games - len({(outcome.colour, *outcome.moves) for outcome in counted}),
            "endings": dict(Counter(outcome.ending for outcome in counted)),
            "failures": [
                {"game": each.number, "kind": each.failure, "remark": each.remark}
                for each in played
                if each.points is None
            ],
        }


def _tally(outcomes: list[Outcome]) -> dict[str, Any]:
    counts = Counter(outcome.points for outcome in outcomes)
    return {"games": len(outcomes), "wins": counts[1], "losses": counts[0], "draws": counts[0.5]}


def _result(game: Game) -> str:
    if game.ending == "score":
        return game.position.result()
    reasons = {"resignation": "R", "time": "T", "adjudication": ""}
    return "Void" if game.winner == EMPTY else f"{LETTERS[game.winner]}+{reasons[game.ending]}"


@contextmanager
def open_results(terms: dict[str, Any], folder: Path | None) -> Iterator[Results]:
    """Those of a new match, or of the same match as it was interrupted in `folder`."""
    if folder is None:
        yield Results(terms)
        return
    if not (folder / "match.json").exists():
        claim_empty_folder(folder)
        write_atomically(folder / "match.json", json.dumps({"format": MATCH_FORMAT} | terms, indent=2) + "\n")
    _check_terms(folder, terms)
    with locked(folder / "match.lock", f"another match is using {folder}"):
        try:
            yield Results(terms, folder, _read_outcomes(folder / "games.jsonl"))
        except FupanError:
            if {path.name for path in folder.iterdir()} <= {"match.json", "match.lock"}:
                # A match that never began leaves the folder free for the next try.
                for path in folder.iterdir():
                    path.unlink()
            raise


def _check_terms(folder: Path, terms: dict[str, Any]) -> None:
    try:
        stored = json.loads((folder / "match.json").read_bytes())
        newer = stored["format"] > MATCH_FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise FupanError(
            f"{folder} holds a match.json that is not ours; choose a new or empty folder"
        ) from error
    if newer:
        raise FupanError(f"{folder} has match format {stored['format']}; upgrade Fupan to open it")
    for key, value in terms.items():
        if stored.get(key) != value:
            raise FupanError(
                f"{folder} holds a match with {key} {stored.get(key)}, not {value}; choose another folder"
            )


def _read_outcomes(log: Path) -> dict[int, Outcome]:
    try:
        return {line["number"]: Outcome(**line) for line in read_log(log)}
    except (KeyError, TypeError) as error:
        raise FupanError(f"{log} is damaged: {error}") from error
