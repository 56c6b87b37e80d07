"""The window of recent games, and the batches drawn from it.

Only moves and targets are stored. A sample's input is rebuilt by replaying its game in compiled code,
which costs far less than the gradient on it.
"""

import math
from collections import deque
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.compiler import Array, compiled
from fupan.engine.games import dispatch
from fupan.engine.games.symmetry import views
from fupan.engine.position import Position
from fupan.engine.rules import Rules
from fupan.trainer.episode import Episode, td_returns
from fupan.trainer.settings import ReplaySettings

SAMPLE = np.dtype(
    [
        ("start", np.int64),  # of its game in the shelf's moves
        ("ply", np.int32),
        ("length", np.int32),
        ("komi", np.float32),
        ("value", np.float32),
        ("score", np.float32),
        ("regret", np.float32),
    ]
)


class Batch(NamedTuple):
    """Inputs and targets for the side to move, each sample under a random symmetry."""

    planes: Array  # [batch, planes, size, size]
    sensible: Array  # [batch, moves]
    policy: Array  # [batch, moves]
    ownership: Array  # [batch, points], at the end of the game
    reply: Array  # [batch], the opponent's next move, or -1
    value: Array  # [batch]
    score: Array  # [batch]
    regret: Array  # [batch]

    @classmethod
    def blank(cls, rules: Rules, count: int) -> Self:
        return cls(
            np.zeros((count, rules.game.planes, rules.size, rules.size), np.uint8),
            np.zeros((count, rules.points + 1), np.bool_),
            np.zeros((count, rules.points + 1), np.float32),
            np.zeros((count, rules.points), np.float32),
            np.zeros(count, np.int64),
            *np.zeros((3, count), np.float32),
        )


@compiled
def _assemble(
    states: Array, samples: Array, moves: Array, policies: Array, views: Array, planes: Array, batch: Batch
) -> None:
    """`planes` is the batch's, as [batch, planes, points]."""
    for row in range(len(samples)):
        state, sample = states[row], samples[row]
        game, scratch = moves[sample.start : sample.start + sample.length], policies[row]
        state.komi = sample.komi
        for move in game[: sample.ply]:
            dispatch.play(state, move)
        view, colour = views[row, dispatch.orientation(state)], state.to_move
        dispatch.write_planes(state, view, planes[row])
        for move in range(len(view)):
            batch.policy[row, view[move]] = policies[row, move]
        dispatch.mark_sensible(state, scratch)
        for move in range(len(view)):
            batch.sensible[row, view[move]] = scratch[move] > 0
        for move in game[sample.ply :]:
            dispatch.play(state, move)
        dispatch.write_owners(state, scratch)
        for point in range(len(view) - 1):
            batch.ownership[row, view[point]] = scratch[point] * colour
        batch.reply[row] = view[game[sample.ply + 1]] if sample.ply + 1 < len(game) else -1
        batch.value[row], batch.score[row], batch.regret[row] = sample.value, sample.score, sample.regret


class Shelf:
    """One iteration's games, which are all of one size."""

    def __init__(self, iteration: int, episodes: list[Episode], td_lambda: float) -> None:
        self.iteration, self.rules = iteration, episodes[0].opening.rules
        self.moves = np.array([move for episode in episodes for move in episode.moves], np.int16)
        self.policies = np.concatenate([episode.policies[episode.steps["full"]] for episode in episodes])
        parts, start = [], 0
        for episode in episodes:
            part = np.empty(len(episode.steps), SAMPLE)
            leads = episode.final_leads()
            length = len(episode.moves)
            part["start"], part["length"], part["komi"] = start, length, episode.opening.rules.komi
            part["ply"] = np.arange(length - len(part), length)
            part["value"] = td_returns(episode.steps["value"], np.sign(leads), td_lambda)
            part["score"], part["regret"] = leads, episode.regrets()
            parts.append(part[episode.steps["full"]])
            start += length
        self.samples = np.concatenate(parts, dtype=SAMPLE)

    def fill(self, batch: Batch, states: Array, rng: np.random.Generator) -> None:
        """Draw a sample for each row of `batch`, using up as many starting `states`."""
        drawn = rng.integers(len(self.samples), size=len(states))
        turned = views(self.rules.size)[rng.choice(self.rules.game.symmetries, len(states))]
        policies = self.policies[drawn].astype(np.float32)
        planes = batch.planes.reshape(len(states), -1, self.rules.points)
        _assemble(states, self.samples[drawn], self.moves, policies, turned, planes, batch)


def window_at(iteration: int, settings: ReplaySettings) -> int:
    """How many iterations are kept: the newest and a share `growth` of the rest, up to `window`."""
    return min(settings.window, 1 + math.ceil(settings.growth * (iteration - 1)))


class Replay:
    def __init__(self, settings: ReplaySettings) -> None:
        self._settings = settings
        self._shelves: deque[Shelf] = deque()

    def __len__(self) -> int:
        return sum(len(shelf.samples) for shelf in self._shelves)

    def add(self, iteration: int, episodes: list[Episode]) -> None:
        """Take in one iteration's games, and forget those that leave the window."""
        if episodes:
            self._shelves.append(Shelf(iteration, episodes, self._settings.td_lambda))
        while self._shelves and self._shelves[0].iteration <= iteration - window_at(
            iteration, self._settings
        ):
            self._shelves.popleft()

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        """A batch on one size of board. Every sample in the window is as likely as any other."""
        weights = np.array([len(shelf.samples) for shelf in self._shelves], float)
        rules = self._shelves[rng.choice(len(weights), p=weights / weights.sum())].rules
        weights *= [shelf.rules.size == rules.size for shelf in self._shelves]
        batch, states = Batch.blank(rules, count), Position(rules).state.repeat(count)
        ends = rng.multinomial(count, weights / weights.sum()).cumsum()
        for shelf, start, end in zip(self._shelves, [0, *ends], ends, strict=False):
            if start < end:
                shelf.fill(Batch(*(column[start:end] for column in batch)), states[start:end], rng)
        order = rng.permutation(count)  # The ranking loss compares neighbours, which should be of any age.
        return Batch(*(column[order] for column in batch))
