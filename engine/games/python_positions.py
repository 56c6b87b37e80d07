"""The positions of a game in plain Python, found by their moves, with each answer checked and remembered."""

import math
import numbers
import random
import sys
from functools import cached_property
from typing import Any

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.moves import MoveNumbers
from fupan.engine.games.python_game import Move, PythonGame
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import printable
from fupan.engine.system.plugins import PluginError, reporting_faults

GENERATION = 4096
"""Between this many positions and twice as many are remembered."""
MOVE_BYTES = 2


def _shown(value: object) -> str:
    return printable(repr(value))[:60]


class Nodes:
    """One game's, on one size. Threads may share it."""

    def __init__(self, name: str, kind: type[PythonGame], size: int, numbering: MoveNumbers) -> None:
        self.name = name
        self.numbering = numbering
        self.moves: dict[int, Move] = {
            number: sum(numbering.route(number), ())
            for number in range(numbering.first_action)
            if numbering.exists(number)
        }
        """The game's own form of each."""
        self.moves |= dict(enumerate(kind.actions, numbering.first_action))
        if kind.has_pass:
            self.moves[numbering.extra] = "pass"
        self.numbers = {move: number for number, move in self.moves.items()}
        self._start = Node(self, kind(size))
        self._recent: dict[bytes, Node] = {}
        self._older: dict[bytes, Node] = {}

    def after(self, history: bytes) -> "Node":
        """`history` is the moves from the start, as int16."""
        if node := self._recent.get(history):
            return node
        known = len(history)
        while known and not (node := self._recent.get(history[:known]) or self._older.get(history[:known])):
            known -= MOVE_BYTES
        node = node or self._start
        if known < len(history):
            position = node.position.copy()
            for offset in range(known, len(history), MOVE_BYTES):
                position.play(
                    self.moves[int.from_bytes(history[offset : offset + MOVE_BYTES], sys.byteorder)]
                )
            node = Node(self, position)
        if len(self._recent) >= GENERATION:
            self._older = self._recent
            self._recent = {}
        self._recent[history] = node
        return node

    def fault(self, problem: str) -> PluginError:
        return PluginError(f"{self.name}: {problem}")


class Node:
    """A position that is never changed again."""

    def __init__(self, nodes: Nodes, position: PythonGame) -> None:
        self._nodes = nodes
        self.position = position
        self.to_move = position.to_move
        self.lead = position.result()
        if self.to_move not in (BLACK, WHITE):
            raise nodes.fault(f"to_move must be 1 for Black or -1 for White, not {_shown(self.to_move)}")
        is_number = isinstance(self.lead, numbers.Real) and not isinstance(self.lead, bool)
        if self.lead is not None and not (is_number and math.isfinite(self.lead)):
            raise nodes.fault(f"result() must give None or a number, not {_shown(self.lead)}")

    @cached_property
    def legal(self) -> list[int]:
        """By their numbers."""
        if self.lead is not None:
            return []
        with reporting_faults():
            return [self._number_of(move) for move in self._moves_in(self.position)]

    def _moves_in(self, position: PythonGame) -> list[Move]:
        moves = list(position.legal_moves())
        if not moves:
            raise self._nodes.fault("legal_moves() gives none, though result() says that the game goes on")
        return moves

    def _number_of(self, move: Any) -> int:
        try:
            return self._nodes.numbers[move]
        except (KeyError, TypeError):
            raise self._nodes.fault(
                f"legal_moves() gives {_shown(move)}, which is no (row, column) of the board, "
                "none of its steps or actions, and no pass that has_pass allows"
            ) from None

    @cached_property
    def mask(self) -> bytes:
        mask = bytearray(self._nodes.numbering.count)
        for move in self.legal:
            mask[move] = True
        return bytes(mask)

    @cached_property
    def stones(self) -> bytes:
        """[points] of int8."""
        board = self._nodes.numbering.board
        with reporting_faults():
            stones = self.position.stones()
        if stones is None:
            return bytes(board.points)
        stones = self._as_array("stones", stones)
        if stones.shape != board.shape or not (np.sign(stones) == stones).all():
            raise self._nodes.fault(
                f"stones() must give {board.rows} rows of {board.columns}, each 1, 0 or -1"
            )
        return stones.astype(np.int8).tobytes()

    @property
    def own_planes(self) -> Array:
        """[planes, points]. There may be none."""
        board = self._nodes.numbering.board
        with reporting_faults():
            planes = self.position.planes()
        planes = np.zeros((0, *board.shape)) if planes is None else self._as_array("planes", planes)
        if planes.shape[1:] != board.shape:
            raise self._nodes.fault(
                f"planes() must have the shape (planes, {board.rows}, {board.columns}), not {planes.shape}"
            )
        return planes.reshape(len(planes), board.points)

    def _as_array(self, method: str, answer: Any) -> Array:
        try:
            return np.asarray(answer, np.float32)
        except (TypeError, ValueError):
            raise self._nodes.fault(
                f"{method}() must give an array of numbers, not {_shown(answer)}"
            ) from None

    @property
    def picture(self) -> str | None:
        """None if the game has no `__str__`."""
        with reporting_faults():
            return None if type(self.position).__str__ is object.__str__ else str(self.position).rstrip()

    def descriptions(self) -> dict[int, str]:
        """Of those legal moves that have one."""
        with reporting_faults():
            described = {move: self.position.describe(self._nodes.moves[move]) for move in self.legal}
        return {move: printable(text) for move, text in described.items() if text}

    def random_lead(self, rng: random.Random, most_moves: int) -> float:
        """Black's, after one random game from here. No position on the way is worth keeping."""
        with reporting_faults():
            position = self.position.copy()
            for _ in range(most_moves):
                if position.result() is not None:
                    break
                position.play(rng.choice(self._moves_in(position)))
            return position.result() or 0
