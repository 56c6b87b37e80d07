"""Games in the replay window.

Only moves and targets are stored. A sample's input is rebuilt by replaying its game in compiled code,
which costs far less than the gradient on it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import side
from fupan.engine.games.position import Position
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.games import Episode
from fupan.trainer.data.targets import td_returns, window_target
from fupan.trainer.replay.reanalyser import Reanalyser
from fupan.trainer.replay.store import ReplayStore, Targets

NO_REPLY = -1


class Samples(NamedTuple):
    """Rows of the store, as compiled code reads them."""

    rows: Array  # [batch] of ROW, whose origins count from the start of `sources`
    sources: Array  # for each stored game its moves, and then the final owner of each point


class SpatialTargets(NamedTuple):
    """Those that turn with the board. All are for the side to move, and each sample under its symmetry."""

    sensible: Array  # [batch, moves]
    policy: Array  # [batch, moves]
    ownership: Array  # [batch, points], at the end of the game
    move: Array  # [batch], the one that was played
    reply: Array  # [batch], the opponent's next move, or NO_REPLY


@compiled
def _play_up_to(states: Array, samples: Samples) -> None:
    """Play each of the starting `states` up to its sample."""
    for index in range(len(states)):
        row = samples.rows[index]
        states[index].komi = row.komi
        dispatch.play_line(states[index], samples.sources[row.origin : row.origin + row.ply])


@compiled
def _write_targets(
    states: Array, samples: Samples, policies: Array, views: Array, scratch: Array, targets: SpatialTargets
) -> None:
    """It plays the `states` on. `views` is [batch, side to move, moves]; `scratch` is [moves]."""
    for index in range(len(states)):
        state = states[index]
        row = samples.rows[index]
        colour = state.to_move
        view = views[index, side(colour)]
        targets.move[index] = view[row.move]
        dispatch.mark_sensible(state, scratch)
        for move in range(len(view)):
            targets.sensible[index, view[move]] = scratch[move] > 0
            targets.policy[index, view[move]] = policies[index, move] if row.full else 0
        targets.reply[index] = NO_REPLY
        here = row.origin + row.ply
        end = here + row.after
        for move in samples.sources[here:end]:
            if state.to_move != colour:
                targets.reply[index] = view[move]
                break
            dispatch.play(state, move)
        for point in range(targets.ownership.shape[1]):
            targets.ownership[index, view[point]] = samples.sources[end + point] * colour


class BoardStore(ReplayStore):
    """The window's games on one size of board."""

    def __init__(self, settings: Settings, size: int) -> None:
        super().__init__(settings, size)
        self._rules = replace(settings.game.rules, size=size)
        self._encoder = settings.encoder
        self._start = Position(self._rules).state

    def _describe(self, trajectory: Episode, table: Array) -> Array:
        assert trajectory.score is not None
        steps = trajectory.steps
        winner = np.sign(trajectory.score)
        # Nobody moves in the last row, which MuZero takes to be the other side's.
        table["side"] = np.append(steps["mover"], -steps["mover"][-1])
        table["score"] = float(trajectory.score) * table["side"]
        table["value"][:-1] = td_returns(
            steps["value"], steps["mover"], winner, self.settings.replay.td_lambda
        )
        if steps["deep"][0]:
            table["value"][0] = steps["value"][0]  # The game's own searches may be what misjudges it.
        table["value"][-1] = winner * table["side"][-1]
        table["over"][-1] = True
        table["komi"] = trajectory.opening.rules.komi
        table["rule_set"] = trajectory.opening.rules.rule_set.record
        owners = Position.from_legal_moves(trajectory.opening.rules, trajectory.moves).owners()
        return np.concatenate([trajectory.moves, owners.ravel()], dtype=np.int16)

    def _samples(self, rows: Array) -> Samples:
        table = self.rows[rows]
        table["origin"] -= self._sources.dropped
        return Samples(table, self._sources.rows)

    def _states(self, samples: Samples) -> Array:
        states = self._start.repeat(len(samples.rows))
        if self._rules.game.has_rule_sets:
            states["rule_set"] = samples.rows["rule_set"]
        _play_up_to(states, samples)
        return states

    def observations(self, rows: Array) -> Array:
        return self._states(self._samples(rows))

    def inputs(self, rows: Array) -> Array:
        return self._encoder.encode(self.observations(rows))

    def targets(
        self, rows: Array, present: Array, reanalyser: Reanalyser, rng: np.random.Generator
    ) -> list[Targets]:
        symmetries = rng.choice(self._rules.game.symmetries, len(rows))
        steps = []
        for step in range(rows.shape[1]):
            samples = self._samples(rows[:, step])
            targets = self._spatial_targets(samples, self._policies.rows[rows[:, step]], symmetries)
            # To MuZero a finished game stays finished whatever is played, with the sides still taking turns.
            beyond_the_end = step - (rows[:, step] - rows[:, 0])
            signs = (-1.0) ** beyond_the_end
            targets["value"] = (samples.rows["value"] * signs).astype(np.float32)
            targets["score"] = (samples.rows["score"] * signs).astype(np.float32)
            targets["present"] = present[:, step]
            if self.settings.network.kind == "muzero":
                over = samples.rows["over"]
                targets["move"][over] = rng.integers(self._rules.moves, size=over.sum())
                targets["sensible"][:] = True  # Below the root, only the policy can rule a move out.
            steps.append(targets)
        return steps

    def _spatial_targets(self, samples: Samples, policies: Array, symmetries: Array) -> Targets:
        """With the input planes."""
        count, moves = policies.shape
        targets = SpatialTargets(
            sensible=np.zeros((count, moves), np.bool_),
            policy=np.zeros((count, moves), np.float32),
            ownership=np.zeros((count, self._rules.points), np.float32),
            move=np.zeros(count, np.int64),
            reply=np.zeros(count, np.int64),
        )
        states = self._states(samples)
        planes = self._encoder.encode(states, symmetries)
        views = self._encoder.views(self.size)[symmetries]
        _write_targets(states, samples, policies.astype(np.float32), views, np.zeros(moves, np.int8), targets)
        return targets._asdict() | {"planes": planes}

    def path_targets(self, rows: Array, reanalyser: Reanalyser) -> Array:
        settings = self.settings.replay
        window, on_path = self.around(rows, np.arange(-settings.path_span, settings.path_span + 1))
        values = self.fresh_values(window, reanalyser)
        return window_target(values, self.rows["side"][window], on_path, settings.path_decay)
