"""Game records as openings for the regret buffer."""

import hashlib
import logging
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import Position
from fupan.engine.inference import Model, evaluator_for
from fupan.engine.records import Record, read_records, record_files
from fupan.engine.system.errors import FupanError, IllegalMoveError
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.appraisal import appraise, estimated_regret
from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.trajectories import Opening

log = logging.getLogger(__name__)

POSITIONS_PER_GAME = 3
DUMP_NAME = "Regret {:.3f}"
"""The game name, GN, of a state that `fupan regret` wrote."""


def as_opening(position: Position) -> Opening | None:
    """Moves by the two sides in turn that lead to `position`, if there are any and it is not over.

    Where its own moves will not do, because stones were set up or a side moved twice, the stones are laid
    down afresh, and the side that has fewer passes first.
    """
    rules, stones = replace(position.rules, go_style=False), position.stones().ravel()
    black, white = (np.flatnonzero(stones == colour).tolist() for colour in (BLACK, WHITE))
    lack = len(black) - len(white) - (position.to_move == WHITE)
    black, white = [rules.extra] * -lack + black, [rules.extra] * lack + white
    afresh = [(white if ply % 2 else black)[ply // 2] for ply in range(len(black) + len(white))]
    for moves in (position.moves, afresh):
        with suppress(IllegalMoveError):
            if (reached := Position(rules, moves)).key() == position.key() and not reached.over:
                return Opening(rules, tuple(moves))
    return None


def _dumped_regret(record: Record) -> float | None:
    found = re.fullmatch(r"Regret ([0-4](\.[0-9]+)?)", record.root.text("GN").strip())
    return float(found[1]) if found else None


class Lessons:
    """The records are read at once, so that a faulty one stops nothing but the command's start."""

    def __init__(self, path: Path, settings: Settings) -> None:
        if (method := settings.control.method) != "rgsc":
            raise FupanError(f"openings go into the regret buffer, and control.method = {method} has none")
        if settings.game.is_task:
            raise FupanError(f"openings are game records, and {settings.game.name} is a single-player task")
        game, digest = settings.game, hashlib.sha256()
        sizes = {game.size, *settings.variety.first_sizes, *settings.variety.other_sizes}
        self._records: list[tuple[Path, Record]] = []
        others: list[tuple[Path, Record]] = []
        for file in record_files(path):
            for record in read_records(file):
                fits = record.final.rules.name == game.name and record.final.rules.size in sizes
                (self._records if fits else others).append((file, record))
            digest.update(file.read_bytes())
        if not self._records:
            raise FupanError(f"{path} holds no record of {game.name} on size {game.size}")
        for file, _ in others:
            log.warning("%s is not %s on size %d; passing over it", file, game.name, game.size)
        self.digest = digest.hexdigest()[:16]
        """A run takes each set of files once, however often it is resumed."""

    def entries(self, model: Model, settings: Settings) -> list[Entry]:
        """Each record's positions of highest regret, as `model` sees them. The highest come first."""
        evaluator, entries = evaluator_for(model, backend=settings.selfplay.backend), list[Entry]()
        for file, record in self._records:
            if (dumped := _dumped_regret(record)) is not None:
                regrets: list[tuple[Position, float | None]] = [(record.final, dumped)]
            else:
                regrets = [
                    (each.turn.before, each.regret)
                    for each in appraise(record, evaluator, settings.search.simulations)
                ]
                regrets += [(record.final, estimated_regret(record.final, evaluator))] * (
                    record.winner is None
                )
            usable = [
                Entry(opening, regret, regret)
                for each, regret in regrets
                if regret and (opening := as_opening(each))
            ]
            if not usable:
                log.warning("%s has no unfinished position that play could reach; passing over it", file)
            entries += sorted(usable, key=lambda entry: -entry.regret)[:POSITIONS_PER_GAME]
        return sorted(entries, key=lambda entry: -entry.regret)
