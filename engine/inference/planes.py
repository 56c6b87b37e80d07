"""From states to a network's input, and from its output back to the board."""

import numpy as np

from fupan.engine.games import dispatch, game_played_in
from fupan.engine.games.game import Game
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled


@compiled
def _write_planes(states: Array, by_orientation: Array, planes: Array) -> None:
    for row in range(len(states)):
        dispatch.write_planes(states[row], by_orientation[dispatch.orientation(states[row])], planes[row])


def input_planes(game: Game, states: Array) -> Array:
    """[states, planes, size, size] of bytes, with each board turned toward its side to move."""
    size = int(states["size"][0])
    planes = np.zeros((len(states), game.planes, size * size), np.uint8)
    _write_planes(states, game.views(size)[0], planes)
    return planes.reshape(len(states), game.planes, size, size)


def sample_planes(rules: Rules, count: int) -> Array:
    """The planes of positions from random games, the same at every call."""
    position, rng, states = Position(rules), np.random.default_rng(0), np.empty(count, rules.game.state)
    for row in range(count):
        states[row : row + 1] = position.state
        position.play(rng.choice(position.legal_moves()))
        position = Position(rules) if position.over else position
    return input_planes(rules.game, states)


@compiled
def _turn_back(states: Array, by_orientation: Array, seen: Array, board: Array) -> None:
    for row in range(len(states)):
        view = by_orientation[dispatch.orientation(states[row])]
        for move in range(seen.shape[1]):
            board[row, move] = seen[row, view[move]]


def turned_back(states: Array, seen: Array) -> Array:
    """A network's [states, moves] or [states, points] output, in the board's own orientation."""
    board = np.empty_like(seen)
    _turn_back(states, game_played_in(states).views(int(states["size"][0]))[0], seen, board)
    return board
