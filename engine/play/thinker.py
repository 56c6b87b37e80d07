"""The search for one game: batched across leaves, stoppable at any step, its tree kept between moves."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import cast

import numpy as np

from fupan.engine.games.go_rules import Scoring
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.inference.linear import LinearEvaluator
from fupan.engine.play.batching import Batching
from fupan.engine.play.memory import TreeMemory
from fupan.engine.play.solving import SURE_EMPTIES, Solving, empties, has_solver
from fupan.engine.play.swap import without_swap
from fupan.engine.search import (
    Bars,
    Candidate,
    Evaluator,
    Search,
    SearchSettings,
    ThreadedSearch,
    search_with,
)
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, IllegalMoveError

PLAYING = SearchSettings(score_weight=0.2, policy_temperature=1.4, confidence=3)
"""How a model searches when it plays to win. docs/search.md has the evidence."""
PLAYING_GUMBEL = SearchSettings("gumbel", score_weight=PLAYING.score_weight)
PLAYING_LINEAR = SearchSettings("biased", solver=False)


def playing_settings(evaluator: Evaluator) -> SearchSettings:
    return PLAYING_LINEAR if isinstance(evaluator, LinearEvaluator) else PLAYING


class Thinker:
    """Searches one position at a time, of the game and size in `rules`.

    It uses all the threads of a network's evaluator, with batches that suit it unless `batch` is given. A
    search ends when its tree has filled `tree_memory` megabytes. With `solve_endgames`, the last moves of
    Othello are solved exactly.
    """

    def __init__(
        self,
        rules: Rules,
        evaluator: Evaluator,
        rng: np.random.Generator,
        batch: int | None = None,
        tree_memory: int | None = None,
        solve_endgames: bool = False,
    ) -> None:
        self._solving = Solving(rules) if solve_endgames and has_solver(rules) else None
        self._batching = Batching(batch, width=batch) if batch else Batching.of(rules, evaluator)
        self.memory = TreeMemory(rules, evaluator, tree_memory)
        try:
            self._search = self._new_search(rules, evaluator, rng)
        except MemoryError as error:
            raise FupanError(
                f"this machine has no room for a tree of {self.memory.megabytes:,} MB"
            ) from error
        self._root: Position | None = None

    def _new_search(self, rules: Rules, evaluator: Evaluator, rng: np.random.Generator) -> Search:
        most_leaves, _, lanes, least_shared = self._batching
        settings = replace(playing_settings(evaluator), leaves_per_tree=most_leaves)
        room = self.memory.simulations
        if not lanes:
            return search_with(rules, evaluator, settings, rng, simulations=room)
        twins = _twins(rules, cast(NetworkEvaluator, evaluator), lanes)
        return ThreadedSearch(rules, twins, settings, rng, simulations=room, least_shared=least_shared)

    @property
    def visits(self) -> int:
        return self._search.visits()

    def forget(self) -> None:
        """Have the next search start afresh."""
        self._root = None

    @contextmanager
    def barring(self, bars: Bars | None) -> Iterator[None]:
        """Keep moves out of the searches inside. Give those `allowed`, so that no tree is reused."""
        self._search.bars = bars
        try:
            yield
        finally:
            self._search.bars = None

    def steps(
        self,
        position: Position,
        simulations: float = np.inf,
        allowed: Array | None = None,
        every_move: bool = False,
    ) -> Iterator[None]:
        """Add `simulations` to what is known of `position`, pausing after each batch.

        It ends early once the result is proven or the tree is full. `allowed` is a mask of [moves].
        A solver stops at the best move, unless it is asked for the score of `every_move`.
        """
        if allowed is not None or not self._advance_to(position):
            self._search.start(without_swap(position.state), allowed)
        self._root = position.copy()
        solving = self._solving.begin(position, allowed, every_move) if self._solving else None
        while simulations > 0:
            count = int(min(simulations, self._batching.leaves(self.visits)))
            self._search.grow(count)
            simulations -= count
            yield
            if self._search.is_finished() or (solving and not next(solving, False)):
                break
        self._search.settle()
        if solving and (simulations == np.inf or empties(position) <= SURE_EMPTIES):
            for _ in solving:
                yield

    def search(self, position: Position, simulations: int, allowed: Array | None = None) -> Candidate:
        """All the steps at once. Returns the best move."""
        for _ in self.steps(position, simulations, allowed):
            pass
        return self.candidates(1)[0]

    def candidates(self, most: int | None = None) -> list[Candidate]:
        """The moves searched so far, best first."""
        if self._root is None:
            return []
        if self._solving and self._solving.has_results:
            return self._solving.correct(self._estimates(self._root, None))[:most]
        return self._estimates(self._root, most)

    def _estimates(self, root: Position, most: int | None) -> list[Candidate]:
        candidates = self._search.candidates(most=most)
        if not self._search.follows_rules:
            return [each._replace(line=_legal_part(root, each.line)) for each in candidates]
        if _skips_cleanup(root):
            return [each._replace(line=_before_cleanup(root, each.line)) for each in candidates]
        return candidates

    def root_estimate(self) -> tuple[float, float]:
        """The value and the score of the position, for its side to move."""
        return self._search.root_estimate()

    def visits_along(self, line: list[int]) -> list[int]:
        """For each move of a candidate's line."""
        return self._search.visits_along(line)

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


def _twins(rules: Rules, network: NetworkEvaluator, count: int) -> list[NetworkEvaluator]:
    """Share the network's threads out, and ready each twin now, so that no clock runs meanwhile."""
    planes = network.model.encoder.encode(Position(rules).state)
    network.outputs(planes)  # This vets the back end, which the twins then take on trust.
    twins = [network.twin((network.threads + lane) // count) for lane in range(count)]
    for twin in twins:
        twin.outputs(planes)
    return twins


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
