"""The search for one game: batched across leaves, stoppable at any step, its tree kept between moves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.players import PLAYING
from fupan.engine.play.swap import without_swap
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.search.muzero import Planning, node_bytes, search_with
from fupan.engine.search.tree import EVALUATED, OPENED, ROOT, children, keep_subtree, mean_value
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import IllegalMoveError

TREE_BYTES = 64 << 20
"""A search ends when its tree has filled this much."""
LONGEST_LINE = 20


class Candidate(NamedTuple):
    """A move that was searched. The value and the score are for the side that makes it."""

    move: int
    visits: int
    value: float
    score: float
    prior: float
    line: list[int]
    """The move, and the best play after it."""

    @property
    def winrate(self) -> float:
        return (self.value + 1) / 2


class Thinker:
    def __init__(self, rules: Rules, evaluator: Evaluator, rng: np.random.Generator, batch: int = 16) -> None:
        """It serves any position of the game and size in `rules`."""
        settings, room = replace(PLAYING, leaves_per_tree=batch), TREE_BYTES // node_bytes(rules, evaluator)
        self._search, self._batch = search_with(rules, evaluator, settings, rng, simulations=room), batch
        self._imagines = isinstance(self._search, Planning)
        self._nodes = self._search.forest.nodes[0]
        self._position, self._reusable = Position(rules), False

    @property
    def visits(self) -> int:
        return int(self._nodes["visits"][ROOT])

    def steps(
        self, position: Position, simulations: float = np.inf, allowed: Array | None = None
    ) -> Iterator[None]:
        """Add `simulations` to what is known of `position`, pausing after each batch.

        It ends early once the result is proven or the tree is full. `allowed` is a mask of [moves].
        """
        if allowed is not None or not self._reuse(position):
            self._search.start(without_swap(position.state), allowed)
        self._position, self._reusable = position.copy(), allowed is None and not self._imagines
        while simulations > 0:
            # A large batch is mostly guesswork while the tree is small.
            count = int(min(simulations, self._batch, 1 + self.visits // 8))
            for _ in self._search.steps(count):
                pass
            simulations -= count
            yield
            if self._nodes["proven"][ROOT] or self._search.forest.sizes[0] == len(self._nodes):
                return

    def search(self, position: Position, simulations: int, allowed: Array | None = None) -> Candidate:
        """All the steps at once. Returns the best move."""
        for _ in self.steps(position, simulations, allowed):
            pass
        return self.candidates(1)[0]

    def _reuse(self, position: Position) -> bool:
        """Move the root down to `position`, if the tree holds it."""
        if not self._reusable or not position.continues(self._position):
            return False
        node, colour, known = ROOT, self._position.to_move, len(self._position.moves)
        for move, mover in zip(position.moves[known:], position.colours[known:], strict=True):
            found = [child for child in children(self._nodes, node) if self._nodes["move"][child] == move]
            if mover != colour or not found:
                return False
            node, colour = found[0], -colour
        if colour != position.to_move or self._nodes["status"][node] not in (EVALUATED, OPENED):
            return False
        if node != ROOT:
            keep_subtree(self._search.forest, 0, node)
        self._search.forest.roots[:] = without_swap(position.state)
        return True

    def _ranked(self, parent: int) -> list[int]:
        """A node's children, best first: by proof, then visits, then value."""

        def merit(index: int) -> tuple[float, int, float]:
            child = self._nodes[index]
            return -child["value"] * child["proven"], child["visits"], -child["value_sum"]

        return sorted(children(self._nodes, parent), key=merit, reverse=True)

    def candidates(self, most: int | None = None) -> list[Candidate]:
        """The moves searched so far, best first."""
        found = []
        for index in self._ranked(ROOT)[:most]:
            node, line = self._nodes.view(np.recarray)[index], [index]
            while len(line) < LONGEST_LINE and (replies := self._ranked(line[-1])):
                line.append(replies[0])
            score, moves = float(-node.score_sum / node.visits), self._nodes["move"][line].tolist()
            moves = self._legal_part(moves) if self._imagines else moves
            found.append(
                Candidate(moves[0], int(node.visits), -mean_value(node), score, float(node.prior), moves)
            )
        return found

    def _legal_part(self, line: list[int]) -> list[int]:
        """A learned model may imagine moves that the rules forbid."""
        position = self._position.copy()
        with suppress(IllegalMoveError):
            for move in line:
                position.play(move)
        return position.moves[len(self._position.moves) :]
