"""What a search has found out about a position, for a program to show. All is for the side to move."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.restriction import Restriction
from fupan.engine.play.thinker import Thinker
from fupan.engine.search import Candidate
from fupan.engine.system.arrays import Array, softmax

VISITS_FOR_A_LOOK = 16
"""The tree keeps no ownership, so the network is asked again: after each move, and after later ones of its
line that have so many visits."""

Line = tuple[int, ...]


class Verdict(NamedTuple):
    """How a position stands."""

    visits: int
    value: float
    score: float


class Forecast(NamedTuple):
    """How the game may end. Without an ownership head, the maps are zeros."""

    ownership: Array  # [points], in [-1, 1]
    ownership_deviation: Array  # [points], among the positions that were looked at
    score_deviation: float
    no_result: float


class Analysis:
    """Reads the `thinker`'s search of `position`, at any time from its first step on."""

    def __init__(self, position: Position, thinker: Thinker, network: NetworkEvaluator) -> None:
        self.position = position
        self._thinker = thinker
        self._network = network
        self._looks: dict[Line, Forecast] = {}
        raw = network(position.state.copy())
        self.raw = Verdict(1, float(raw.value[0]), float(raw.score[0]))
        """The network's, with no search."""
        self._logits = raw.logits

    @property
    def knows_ownership(self) -> bool:
        return "ownership" in self._network.model.info.heads

    def policy(self) -> Array:
        """[moves]: the network's, over the legal moves."""
        return softmax(np.where(self.position.legal_mask(), self._logits, -np.inf)).ravel()

    def verdict(self) -> Verdict:
        if not self._thinker.visits:
            return self.raw
        value, score = self._thinker.root_estimate()
        return Verdict(self._thinker.visits, value, score)

    def candidates(self, most: int | None = None) -> list[Candidate]:
        """Best first. Their priors are those of `policy`, whichever moves the search has left out."""
        if not self._thinker.visits:
            return []
        policy = self.policy()
        return [each._replace(prior=float(policy[each.move])) for each in self._thinker.candidates(most)]

    def untried(self, count: int, restriction: Restriction) -> list[Candidate]:
        """The likeliest moves that have no visit yet. They get the verdict of the position."""
        allowed = restriction.allowed
        left = self.position.legal_mask() if allowed is None else allowed
        left[[each.move for each in self.candidates()]] = False
        policy = self.policy()
        _, value, score = self.verdict()
        moves = [move for move in np.argsort(-policy).tolist() if left[move]]
        return [Candidate(move, 0, value, score, float(policy[move]), [move]) for move in moves[:count]]

    def visits_along(self, candidate: Candidate) -> list[int]:
        """For each move of its line."""
        return self._thinker.visits_along(candidate.line) if candidate.visits else [0]

    def forecast(self) -> Forecast:
        """For the position: the mean over the search's lines, by their visits."""
        weights: dict[Line, int] = {(): 1}
        for candidate in self.candidates():
            weights |= self._weights(candidate)
        return self._mean(weights)

    def forecasts(self, candidates: list[Candidate]) -> list[Forecast]:
        """For the play after each of them."""
        weights = [self._weights(candidate) for candidate in candidates]
        self._look_at(line for lines in weights for line in lines)  # in one batch
        return list(map(self._mean, weights))

    def _weights(self, candidate: Candidate) -> dict[Line, int]:
        """The positions to look at along its line. A simulation counts for the last one that it reached."""
        first, *later = self.visits_along(candidate)
        if not first:  # It is untried, or known only to the endgame solver.
            return {(): 1}
        visits = [first, *(count for count in later if count >= VISITS_FOR_A_LOOK), 0]
        return {
            tuple(candidate.line[:length]): reached - went_on
            for length, (reached, went_on) in enumerate(pairwise(visits), start=1)
        }

    def _mean(self, weights: dict[Line, int]) -> Forecast:
        self._look_at(weights)
        looks = [self._looks[line] for line in weights]
        shares = np.array(list(weights.values())) / sum(weights.values())
        owners = np.array([look.ownership for look in looks])
        ownership = shares @ owners
        return Forecast(
            ownership=ownership,
            ownership_deviation=np.sqrt(shares @ (owners - ownership) ** 2),
            score_deviation=float(shares @ [look.score_deviation for look in looks]),
            no_result=float(shares @ [look.no_result for look in looks]),
        )

    def _look_at(self, lines: Iterable[Line]) -> None:
        """Ask the network about the ends of those lines that are new."""
        new = [line for line in dict.fromkeys(lines) if line not in self._looks]
        if not new:
            return
        states = stack([self._after(line) for line in new])
        encoder = self._network.model.encoder
        heads = self._network.outputs(encoder.encode(states))
        owners = np.zeros((len(new), self.position.rules.points))
        spread = np.zeros(len(new))
        if self.knows_ownership:
            same_side = states["to_move"] * self.position.to_move
            owners = encoder.decode(states, heads["ownership"]) * same_side[:, None]
            spread = _score_deviation(owners)
        deviations = heads.get("deviation", spread)
        no_results = heads["outcomes"][:, 2] if "outcomes" in heads else np.zeros(len(new))
        for line, ownership, deviation, no_result in zip(new, owners, deviations, no_results, strict=True):
            self._looks[line] = Forecast(
                ownership, np.zeros_like(ownership), float(deviation), float(no_result)
            )

    def _after(self, line: Line) -> Position:
        position = self.position.copy()
        for move in line:
            position.force(move, position.to_move)
        return position


def _score_deviation(ownership: Array) -> Array:
    """For a model with no head for it: as if each of the [states, points] went to one side, independently."""
    return np.asarray(np.sqrt(np.maximum(1 - ownership**2, 0).sum(1)))
