"""Games in the replay window.

Only moves and targets are stored. A sample's input is rebuilt by replaying its game in compiled code,
which costs far less than the gradient on it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fupan.engine.encoders import find_encoder
from fupan.engine.encoders.encoder import side
from fupan.engine.games import dispatch
from fupan.engine.games.position import Position
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.targets import td_returns, window_target
from fupan.trainer.data.trajectories import Episode
from fupan.trainer.replay.analyst import Analyst
from fupan.trainer.replay.shelf import Shelf, Targets


class Pictures(NamedTuple):
    """What turns with the board. All is for the side to move, and each sample under its symmetry."""

    sensible: Array  # [batch, moves]
    policy: Array  # [batch, moves]
    ownership: Array  # [batch, points], at the end of the game
    move: Array  # [batch], the one that was played
    reply: Array  # [batch], the opponent's next move, or -1


@compiled
def _wind(states: Array, rows: Array, moves: Array) -> None:
    """Play each of the starting `states` up to its row."""
    for index in range(len(rows)):
        states[index].komi = rows[index].komi
        for move in moves[rows[index].origin : rows[index].origin + rows[index].ply]:
            dispatch.play(states[index], move)


@compiled
def _draw(
    states: Array, rows: Array, moves: Array, policies: Array, views: Array, pictures: Pictures
) -> None:
    for index in range(len(rows)):
        state, row, scratch = states[index], rows[index], policies[index]
        rest = moves[row.origin + row.ply : row.origin + row.ply + row.after]
        view, colour = views[index, side(state.to_move)], state.to_move
        for move in range(len(view)):
            pictures.policy[index, view[move]] = policies[index, move] * row.full
        dispatch.mark_sensible(state, scratch)
        for move in range(len(view)):
            pictures.sensible[index, view[move]] = scratch[move] > 0
        for move in rest:
            dispatch.play(state, move)
        dispatch.write_owners(state, scratch)
        for point in range(pictures.ownership.shape[1]):
            pictures.ownership[index, view[point]] = scratch[point] * colour
        pictures.move[index] = view[row.move]
        pictures.reply[index] = view[rest[1]] if len(rest) > 1 else -1


class BoardShelf(Shelf):
    def __init__(self, settings: Settings, size: int) -> None:
        super().__init__(settings, size)
        self._rules = replace(settings.game.rules, size=size)
        self._start = Position(self._rules).state

    def _describe(self, game: Episode, table: Array) -> Array:
        leads = game.final_leads()
        values = td_returns(game.steps["value"], np.sign(leads), self.settings.replay.td_lambda)
        table["value"], table["score"] = np.append(values, -np.sign(leads[-1])), np.append(leads, -leads[-1])
        table["komi"], table["over"][-1] = game.opening.rules.komi, True
        return np.array(game.moves, np.int16)

    def _lookup(self, rows: Array) -> tuple[Array, Array]:
        states, table = self._start.repeat(len(rows)), self.rows[rows]
        table["origin"] -= self._sources.dropped
        _wind(states, table, self._sources.rows)
        return states, table

    def situations(self, rows: Array) -> Array:
        return self._lookup(rows)[0]

    def targets(
        self, rows: Array, present: Array, analyst: Analyst, rng: np.random.Generator
    ) -> list[Targets]:
        game, steps = self._rules.game, []
        symmetries = rng.choice(game.symmetries, len(rows))
        for step in range(rows.shape[1]):
            targets, table = self._pictures(rows[:, step], symmetries), self.rows[rows[:, step]]
            # A finished game stays finished whatever is played, with the sides still taking turns.
            turns = (-1.0) ** (step - (rows[:, step] - rows[:, 0]))
            targets |= {name: (table[name] * turns).astype(np.float32) for name in ("value", "score")}
            if self.settings.network.kind == "muzero":
                targets["move"][table["over"]] = rng.integers(self._rules.moves, size=table["over"].sum())
                targets["sensible"][:] = True  # Below the root, only the policy can rule a move out.
            steps.append(targets | {"present": present[:, step]})
        return steps

    def _pictures(self, rows: Array, symmetries: Array) -> Targets:
        rules, count = self._rules, len(rows)
        pictures = Pictures(
            np.zeros((count, rules.moves), np.bool_),
            np.zeros((count, rules.moves), np.float32),
            np.zeros((count, rules.points), np.float32),
            *np.zeros((2, count), np.int64),
        )
        policies = self._policies.rows[rows].astype(np.float32)
        encoder = find_encoder(rules.name)
        states, table = self._lookup(rows)
        planes = encoder.encode(states, symmetries)
        _draw(states, table, self._sources.rows, policies, encoder.views(self.size)[symmetries], pictures)
        return pictures._asdict() | {"planes": planes}

    def path_targets(self, rows: Array, analyst: Analyst) -> Array:
        span = self.settings.replay.path_span
        window, on_path = self.around(rows, np.arange(-span, span + 1))
        return window_target(self.fresh_values(window, analyst), on_path, self.settings.replay.path_decay)
