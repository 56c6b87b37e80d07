"""A self-play game on a board."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from fupan.engine.games.go_rules import DEFAULT
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.trainer.data.targets import regret
from fupan.trainer.data.trajectories import STEP, RestartCandidate, StoredTrajectory, Trajectory


class Opening(NamedTuple):
    """A position as its moves from the start, so that superko and game records come out right."""

    rules: Rules
    moves: tuple[int, ...] = ()

    @property
    def ply(self) -> int:
        return len(self.moves)

    @property
    def size(self) -> int:
        return self.rules.size

    def position(self) -> Position:
        return Position(self.rules, self.moves, cleanup=True)

    def key(self) -> str:
        return Position.from_legal_moves(self.rules, self.moves).key()

    def to_json(self) -> list[Any]:
        rules = self.rules
        stored = [rules.name, rules.size, rules.komi, rules.swap, self.moves]
        return stored if rules.rule_set == DEFAULT else [*stored, str(rules.rule_set)]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Self:
        name, size, komi, swap, moves, *rule_set = stored
        return cls(Rules.of(name, size, komi, swap, *rule_set), tuple(moves))


class TreeCandidate(NamedTuple):
    """The state in one search tree that search control scored highest."""

    ply: int
    """The length of the game when the tree was searched."""
    line: tuple[int, ...]
    """From the tree's root to the state."""
    score: float
    estimate: float
    """The regret head's."""


@dataclass
class Episode(Trajectory[Opening]):
    """A game, from its opening on."""

    start_type = Opening

    candidates: list[TreeCandidate] = field(default_factory=list)
    """One for each step, kept only until search control has seen the finished game."""

    @classmethod
    def begin(cls, opening: Opening, restarted: bool) -> Self:
        return cls(opening, restarted, np.empty(0, STEP), np.empty((0, opening.rules.moves), np.float16))

    @property
    def moves(self) -> tuple[int, ...]:
        """The whole game, opening included."""
        return (*self.opening.moves, *self.steps["move"].tolist())

    def states(self) -> list[Opening]:
        """The state before each step."""
        moves = self.moves
        return [Opening(self.opening.rules, moves[:ply]) for ply in range(self.opening.ply, len(moves))]

    def state_of(self, candidate: TreeCandidate) -> Opening:
        return Opening(self.opening.rules, self.moves[: candidate.ply] + candidate.line)

    def final_leads(self) -> Array:
        """[steps]: the final score from the side of each step's mover."""
        assert self.score is not None
        return np.asarray(float(self.score) * self.steps["mover"])

    def regrets(self) -> Array:
        return regret(self.steps["value"], np.sign(self.final_leads()))

    def best_candidate(self) -> RestartCandidate:
        best = max(self.candidates, key=lambda candidate: candidate.score)
        state = self.state_of(best)
        step = state.ply - self.opening.ply
        reached = Opening(state.rules, self.moves[: state.ply])
        if step < len(self.steps) and reached.key() == state.key():
            return RestartCandidate(state, best.estimate, step)
        return RestartCandidate(state, best.estimate, None)

    @staticmethod
    def score_metrics(scores: Array) -> dict[str, float]:
        return {"black_wins": float(np.mean(scores > 0)), "white_wins": float(np.mean(scores < 0))}

    def details(self) -> Any:
        return self.candidates

    @classmethod
    def restored(cls, stored: StoredTrajectory) -> Self:
        opening = Opening.from_json(stored.opening)
        shape = (len(stored.steps), opening.rules.moves)
        policies = stored.policies.take(shape[0] * shape[1]).reshape(shape)
        candidates = [TreeCandidate(ply, tuple(line), *scores) for ply, line, *scores in stored.details]
        game = cls(opening, stored.restarted, stored.steps, policies, stored.score, candidates)
        game.find_movers()
        return game

    def find_movers(self) -> None:
        """Fill in who made each step, which files leave out."""
        colours = Position.from_legal_moves(self.opening.rules, self.moves).colours
        self.steps["mover"] = colours[self.opening.ply :]
