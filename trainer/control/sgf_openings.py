"""Game records as openings, for the regret buffer or for a distillation."""

import hashlib
import logging
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.go_scoring import komi_in
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.records import Record, read_records, record_files
from fupan.engine.system.errors import FupanError, IllegalMoveError
from fupan.trainer.control.appraisal import Appraiser, estimated_regret
from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.games import Opening

log = logging.getLogger(__name__)

POSITIONS_PER_GAME = 3
DUMP_NAME = "Regret {:.3f}"
"""The game name, GN, of a state that `fupan regret` wrote."""


def _laid_afresh(position: Position) -> list[int]:
    """The position's stones as moves by the two sides in turn. The side that has fewer passes first."""
    stones = position.stones().ravel()
    black = np.flatnonzero(stones == BLACK).tolist()
    white = np.flatnonzero(stones == WHITE).tolist()
    head_start = 1 if position.to_move == WHITE else 0
    while len(black) < len(white) + head_start:
        black.insert(0, position.rules.extra)
    while len(black) > len(white) + head_start:
        white.insert(0, position.rules.extra)
    moves = black + white
    moves[0::2] = black
    moves[1::2] = white
    return moves


def as_opening(position: Position, rule_set: RuleSet | None = None) -> Opening | None:
    """Legal moves from the start that lead to `position`, if any are found and it is not over.

    Its own will not do where stones were set up, or a side moved out of turn. Other moves may leave other
    prisoners or another handicap, which the komi then makes up for. `rule_set` replaces the position's.
    """
    rules = replace(position.rules, go_style=False, rule_set=rule_set or position.rules.rule_set)
    position = position.copy()
    position.set_rules(rules)
    for moves in (position.moves, _laid_afresh(position)):
        with suppress(IllegalMoveError):
            reached = Opening(rules, tuple(moves)).position()
            if reached.key() == position.key() and not reached.over and not reached.in_cleanup:
                komi = rules.komi + _points_gained(reached, position)
                return Opening(replace(rules, komi=komi), tuple(moves))
    return None


def _dumped_regret(record: Record) -> float | None:
    """The regret in the name of a record that `fupan regret` wrote."""
    found = re.fullmatch(r"Regret ([0-4](\.[0-9]+)?)", record.root.text("GN").strip())
    return float(found[1]) if found else None


def _points_gained(reached: Position, original: Position) -> float:
    """What Black gains by the way in which the same stones were `reached`."""
    if not original.rules.game.has_rule_sets:
        return 0.0
    return komi_in(original.state) - komi_in(reached.state)


def _regrets(
    record: Record, evaluator: NetworkEvaluator, simulations: int
) -> list[tuple[Position, float | None]]:
    """A record's positions, each with its regret. A file of `fupan regret` stands for its last alone."""
    dumped = _dumped_regret(record)
    if dumped is not None:
        return [(record.final, dumped)]
    appraisals = Appraiser(record.final.rules, evaluator, simulations).appraise(record)
    regrets = [(each.turn.before, each.regret) for each in appraisals]
    if record.winner is None:
        regrets.append((record.final, estimated_regret(record.final, evaluator)))
    return regrets


def _highest_first(entries: list[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: -entry.regret)


class SgfOpenings:
    """The records are read at once, so that a faulty one stops nothing but the command's start."""

    def __init__(self, path: Path, rules: Rules, sizes: Collection[int]) -> None:
        """It takes the records under `path` that are of this game, on one of `sizes`.

        Their positions are played on with their own komi, but under the rule set of `rules`.
        """
        self._rule_set = rules.rule_set
        self._records: list[tuple[Path, Record]] = []
        misfits = []
        digest = hashlib.sha256()
        for file in record_files(path):
            for record in read_records(file):
                if record.dialect.rules.name == rules.name and record.dialect.rules.size in sizes:
                    self._records.append((file, record))
                else:
                    misfits.append(file)
            digest.update(file.read_bytes())
        if not self._records:
            raise FupanError(f"{path} holds no record of {rules.name} on size {rules.size}")
        for file in misfits:
            log.warning("%s is not %s on size %d; passing over it", file, rules.name, rules.size)
        self.digest = digest.hexdigest()[:16]
        """A run takes each set of files once, however often it is resumed."""

    def spaced_positions(self) -> list[Opening]:
        """A few positions from all through each record. One of `fupan regret` stands for its last alone."""
        openings = []
        for _, record in self._records:
            positions = []
            if _dumped_regret(record) is None:
                length = len(record.turns)
                parts = POSITIONS_PER_GAME + 1
                plies = {length * part // parts for part in range(1, parts)}
                positions += [record.turns[ply].before for ply in sorted(plies) if ply < length]
            if record.winner is None:
                positions.append(record.final)
            found = (as_opening(position, self._rule_set) for position in positions)
            openings += [opening for opening in found if opening]
        return openings

    def entries(self, evaluator: NetworkEvaluator, simulations: int) -> list[Entry]:
        """Each record's positions of highest regret, as the evaluator sees them. The highest come first."""
        entries = []
        for file, record in self._records:
            usable = []
            for position, regret in _regrets(record, evaluator, simulations):
                if regret and (opening := as_opening(position, self._rule_set)):
                    usable.append(Entry(opening, regret, first_regret=regret))
            if not usable:
                log.warning("%s has no unfinished position that play could reach; passing over it", file)
            entries += _highest_first(usable)[:POSITIONS_PER_GAME]
        return _highest_first(entries)
