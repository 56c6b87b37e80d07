"""The folder that keeps a match. docs/formats.md describes what is in it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.go_rules import DEFAULT
from fupan.engine.records import to_sgf
from fupan.engine.records.writing import LETTERS
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import (
    PARTIAL,
    append_to_log,
    claim_empty_folder,
    locked,
    log_records,
    remove_if_possible,
    write_atomically,
)
from fupan.tools.arena.referee import MatchGame
from fupan.tools.arena.results import Outcome, Terms, game_as_json

MATCH_FORMAT = 1
TERMS_FILE = "match.json"
LOCK_FILE = "match.lock"
UNSTATED_TERMS = {"rule_set": DEFAULT.name}
"""What holds in a folder whose terms do not say."""

SGF_REASONS = {"resignation": "R", "time": "T", "adjudication": ""}


class MatchFolder:
    """A folder that this process has claimed for a match on these terms."""

    def __init__(self, path: Path, terms: Terms) -> None:
        self._path = path
        self._players = terms["players"]
        self._log = path / "games.jsonl"

    def outcomes(self) -> Iterator[Outcome]:
        """Those of the games that it holds."""
        for line in log_records(self._log):
            try:
                outcome = Outcome.from_json(line)
            except (KeyError, TypeError, ValueError) as error:
                raise FupanError(f"{self._log} is damaged: it has a line that is not a game") from error
            yield outcome

    def save_game(self, game: MatchGame) -> None:
        """The game counts once its line is in the log, so that is written last."""
        properties = {
            "PB": self._players[game.player(BLACK)],
            "PW": self._players[game.player(WHITE)],
            "RE": _sgf_result(game),
        }
        record = to_sgf(game.position, properties, game.remark)
        write_atomically(self._path / f"game-{game.number:05}.sgf", record)
        append_to_log(self._log, game_as_json(game))

    def save_summary(self, summary: dict[str, Any]) -> None:
        _write_json(self._path / "result.json", summary)


@contextmanager
def claim_match_folder(path: Path, terms: Terms) -> Iterator[MatchFolder]:
    """Create the folder, or open one with the same terms, and keep other matches out of it.

    A match that fails before its first game leaves the folder empty, so the next try may have other terms.
    """
    _check_folder(path, terms)  # Somebody else's folder is refused before a lock is put into it.
    never_began = False
    try:
        with locked(path / LOCK_FILE, f"another match is using {path}"):
            _check_folder(path, terms)
            if not (path / TERMS_FILE).exists():
                _write_json(path / TERMS_FILE, {"format": MATCH_FORMAT} | terms)
            try:
                yield MatchFolder(path, terms)
            except FupanError:
                never_began = _holds_no_games(path)
                if never_began:
                    remove_if_possible(path / TERMS_FILE)
                raise
    finally:
        if never_began:
            remove_if_possible(path / LOCK_FILE)  # Only now, since Windows deletes no lock that is held.


def _holds_no_games(path: Path) -> bool:
    return {file.name.removesuffix(PARTIAL) for file in path.iterdir()} <= {TERMS_FILE, LOCK_FILE}


def _check_folder(path: Path, terms: Terms) -> None:
    """Refuse a folder that is neither unused nor this match's own."""
    if (path / TERMS_FILE).exists():
        _check_terms(path, terms)
    elif not (path.is_dir() and _holds_no_games(path)):
        claim_empty_folder(path)


def _check_terms(path: Path, terms: Terms) -> None:
    try:
        stored = json.loads((path / TERMS_FILE).read_bytes())
        is_newer = stored["format"] > MATCH_FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise FupanError(
            f"{path} holds a {TERMS_FILE} that is not ours; choose a new or empty folder"
        ) from error
    if is_newer:
        raise FupanError(f"{path} has match format {stored['format']}; upgrade Fupan to open it")
    for key, ours in terms.items():
        theirs = stored.get(key, UNSTATED_TERMS.get(key))
        if theirs != ours:
            raise FupanError(
                f"{path} holds a match with {key} {theirs!r}, not {ours!r}; choose another folder"
            )


def _write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(content, indent=2) + "\n")


def _sgf_result(game: MatchGame) -> str:
    if game.ending == "score":
        return (game.cleared or game.position).result()
    if game.winner == EMPTY:
        return "Void"
    return f"{LETTERS[game.winner]}+{SGF_REASONS[game.ending]}"
