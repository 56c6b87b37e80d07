"""The exact solver's part in thinking about an Othello position."""

from collections.abc import Iterator

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.search import Candidate, OthelloSolver
from fupan.engine.system.arrays import Array

TRIED_EMPTIES = 20
"""From so many empty squares, the solver takes turns with the search."""
SURE_EMPTIES = 16
"""From so many, it goes on after the last simulation. Only a clock stops it."""


def has_solver(rules: Rules) -> bool:
    return rules.name == "othello"


def empties(position: Position) -> int:
    return int(np.count_nonzero(position.stones() == EMPTY))


class Solving:
    """What the solver has found of one position's moves."""

    def __init__(self, rules: Rules) -> None:
        self._solver = OthelloSolver()
        next(self._solver.steps(Position(rules)))  # It is compiled now, and not while a clock runs.
        self._solved: dict[int, tuple[int, list[int]]] = {}
        """For a move, the final score and a line that leads to it."""
        self._safe: int | None = None
        """The best move, or until that is known one that is proven not to lose."""

    @property
    def has_results(self) -> bool:
        return bool(self._solved) or self._safe is not None

    def begin(self, position: Position, allowed: Array | None, every_move: bool) -> Iterator[bool] | None:
        """The steps that solve a position, of a few milliseconds each. None if it is too early for that."""
        self._solved = {}
        self._safe = None
        if position.over or empties(position) > TRIED_EMPTIES:
            return None
        return self._steps(position.copy(), allowed, every_move)

    def _steps(self, position: Position, allowed: Array | None, every_move: bool) -> Iterator[bool]:
        """Solve the best move; or with `every_move`, or with only some `allowed`, each of them."""
        moves = [move for move in position.legal_moves() if allowed is None or allowed[move]]
        if allowed is None:
            for bounds in self._solver.steps(position):
                if bounds.least >= 0 or bounds.is_exact:
                    self._safe = bounds.move
                yield True
            moves = sorted(moves, key=lambda move: move != self._safe)[: None if every_move else 1]
        for move in moves:
            yield from self._solve_move(position, move)
        if allowed is not None and moves:
            self._safe = max(moves, key=lambda move: self._solved[move][0])

    def _solve_move(self, start: Position, first: int) -> Iterator[bool]:
        position = start.copy()
        position.play(first)
        guess = 0
        while not position.over:
            for bounds in self._solver.steps(position, guess):
                if not bounds.is_exact:
                    yield True
            assert bounds.move is not None
            position.play(bounds.move)
            guess = -bounds.least
        self._solved[first] = int(position.score()) * start.to_move, position.moves[len(start.moves) :]

    def correct(self, candidates: list[Candidate]) -> list[Candidate]:
        """All the search's candidates, with what is proven in place of its estimates, and in a new order."""
        by_move = {each.move: each for each in candidates}
        for move in {*self._solved, self._safe} - by_move.keys():
            if move is not None:
                by_move[move] = Candidate(move, visits=1, value=0, score=0, prior=0, line=[move])
        for move, (score, line) in self._solved.items():
            by_move[move] = by_move[move]._replace(value=float(np.sign(score)), score=float(score), line=line)

        def standing(candidate: Candidate) -> tuple[bool, bool, float]:
            is_solved = candidate.move in self._solved
            return candidate.move == self._safe, is_solved, candidate.score if is_solved else 0

        return sorted(by_move.values(), key=standing, reverse=True)
