"""The window of recent games, and the batches drawn from it.

Only moves and targets are stored. A sample's input is rebuilt by replaying its game in compiled code,
which costs far less than the gradient on it.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from fupan.engine.compiler import Array, compiled
from fupan.engine.games import dispatch
from fupan.engine.games.symmetry import views
from fupan.engine.position import Position
from fupan.engine.rules import Rules
from fupan.trainer.episode import Episode

SAMPLE = np.dtype(
    [
        ("start", np.int64),  # of its game in the window's moves
        ("ply", np.int32),
        ("komi", np.float32),
        ("value", np.float32),
        ("regret", np.float32),
    ]
)


class Batch(NamedTuple):
    """Inputs and targets, each sample under a random symmetry."""

    planes: Array  # [batch, planes, size, size]
    sensible: Array  # [batch, moves]
    policy: Array  # [batch, moves]
    value: Array  # [batch]
    regret: Array  # [batch]


def _samples(episode: Episode, start: int) -> Array:
    samples = np.empty(len(episode.steps), SAMPLE)
    samples["start"], samples["komi"] = start, episode.opening.rules.komi
    samples["ply"] = len(episode.opening.moves) + np.arange(len(samples))
    samples["value"], samples["regret"] = np.sign(episode.final_leads()), episode.regrets()
    return samples


@compiled
def _assemble(
    states: Array, samples: Array, moves: Array, policies: Array, views: Array, mask: Array, batch: Batch
) -> None:
    for row in range(len(samples)):
        state, sample = states[row], samples[row]
        state.komi = sample.komi
        for ply in range(sample.ply):
            dispatch.play(state, moves[sample.start + ply])
        view = views[row, dispatch.orientation(state)]
        dispatch.write_planes(state, view, batch.planes[row])
        dispatch.mark_sensible(state, mask)
        for move in range(len(mask)):
            batch.sensible[row, view[move]] = mask[move]
            batch.policy[row, view[move]] = policies[row, move]


class Replay:
    def __init__(self, rules: Rules, window: int) -> None:
        self.rules, self.window = rules, window
        self._lengths: deque[tuple[int, int]] = deque()  # each iteration's samples and moves
        self._samples, self._moves = np.empty(0, SAMPLE), np.empty(0, np.int16)
        self._policies = np.empty((0, rules.points + 1), np.float16)

    def __len__(self) -> int:
        return len(self._samples)

    def add(self, episodes: list[Episode]) -> None:
        """Take in one iteration's games, and forget the iteration that leaves the window."""
        old_samples, old_moves = self._lengths.popleft() if len(self._lengths) == self.window else (0, 0)
        kept, moves = self._samples[old_samples:], [self._moves[old_moves:]]
        kept["start"] -= old_moves
        moves += [np.array(episode.moves, np.int16) for episode in episodes]
        starts = np.cumsum([len(game) for game in moves])
        self._samples = np.concatenate([kept, *map(_samples, episodes, starts)], dtype=SAMPLE)
        self._moves = np.concatenate(moves)
        self._policies = np.concatenate([self._policies[old_samples:], *(game.policies for game in episodes)])
        self._lengths.append((len(self._samples) - len(kept), starts[-1] - starts[0]))

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        rules, drawn = self.rules, rng.integers(len(self), size=count)
        samples, policies = self._samples[drawn], self._policies[drawn].astype(np.float32)
        batch = Batch(
            planes=np.zeros((count, rules.game.planes, rules.points), np.uint8),
            sensible=np.empty(policies.shape, np.bool_),
            policy=np.empty_like(policies),
            value=samples["value"].copy(),
            regret=samples["regret"].copy(),
        )
        states, mask = Position(rules).state.repeat(count), np.empty(rules.points + 1, np.bool_)
        turned = views(rules.size)[rng.choice(rules.game.symmetries, count)]
        _assemble(states, samples, self._moves, policies, turned, mask, batch)
        return batch._replace(planes=batch.planes.reshape(count, -1, rules.size, rules.size))
