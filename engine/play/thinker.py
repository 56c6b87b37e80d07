"""The search for one game: batched across leaves, stoppable at any step, its tree kept between moves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fupan.engine.games.go_rules import Scoring
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.swap import without_swap
from fupan.engine.search import Candidate, Evaluator, SearchSettings, node_bytes, search_with
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import IllegalMoveError

PLAYING = SearchSettings(score_weight=0.2)
"""How a model searches when it plays to win."""
TREE_BYTES = 64 << 20
"""A search ends when its tree has filled this much."""


class Thinker:
    """Searches one position at a time, of the game and size in `rules`, `batch` leaves a step."""

    def __init__(self, rules: Rules, evaluator: Evaluator, rng: np.random.Generator, batch: int = 16) -> None:
        settings = replace(PLAYING, leaves_per_tree=batch)
        room = TREE_BYTES // node_bytes(rules, evaluator)
        self._search = search_with(rules, evaluator, settings, rng, simulations=room)
        self._batch = batch
        self._root: Position | None = None

    @property
    def visits(self) -> int:
        return self._search.visits()

    def forget(self) -> None:
        """Have the next search start afresh."""
        self._root = None

    def steps(
        self, position: Position, simulations: float = np.inf, allowed: Array | None = None
    ) -> Iterator[None]:
        """Add `simulations` to what is known of `position`, pausing after each batch.

        It ends early once the result is proven or the tree is full. `allowed` is a mask of [moves].
        """
        if allowed is not None or not self._advance_to(position):
            self._search.start(without_swap(position.state), allowed)
        self._root = position.copy()
        while simulations > 0:
            # A large batch is mostly guesswork while the tree is small.
            count = int(min(simulations, self._batch, 1 + self.visits // 8))
            self._search.grow(count)
            simulations -= count
            yield
            if self._search.is_finished():
                return

    def search(self, position: Position, simulations: int, allowed: Array | None = None) -> Candidate:
        """All the steps at once. Returns the best move."""
        for _ in self.steps(position, simulations, allowed):
            pass
        return self.candidates(1)[0]

    def candidates(self, most: int | None = None) -> list[Candidate]:
        """The moves searched so far, best first."""
        if self._root is None:
            return []
        candidates = self._search.candidates(most=most)
        if not self._search.follows_rules:
            return [each._replace(line=_legal_part(self._root, each.line)) for each in candidates]
        if _skips_cleanup(self._root):
            return [each._replace(line=_before_cleanup(self._root, each.line)) for each in candidates]
        return candidates

    def _advance_to(self, position: Position) -> bool:
        """Move the root down to `position`. Returns whether the tree holds it."""
        if self._root is None or not position.continues(self._root):
            return False
        if _skips_cleanup(position) and position.rules.extra in position.moves[len(self._root.moves) :]:
            return False  # After that pass the tree may be in a cleanup.
        known = len(self._root.moves)
        return self._search.advance(
            position.moves[known:], position.colours[known:], without_swap(position.state)
        )


def _skips_cleanup(position: Position) -> bool:
    """Whether the search would play on where the game itself ends."""
    return position.rules.rule_set.scoring == Scoring.TERRITORY and not position.cleanup


def _before_cleanup(start: Position, line: list[int]) -> list[int]:
    if start.rules.extra not in line:
        return line
    position = start.copy()
    for move in line:
        position.force(move, position.to_move)
        if position.over:
            break
    return position.moves[len(start.moves) :]


def _legal_part(start: Position, line: list[int]) -> list[int]:
    """A learned model may imagine moves that the rules forbid."""
    position = start.copy()
    with suppress(IllegalMoveError):
        for move in line:
            position.play(move)
    return position.moves[len(start.moves) :]
