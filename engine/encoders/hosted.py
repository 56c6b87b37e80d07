"""Planes for a game in plain Python: its stones, its legal moves, and its own planes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.hosting import HostedGame
from fupan.engine.system.arrays import Array
from fupan.engine.system.plugins import PluginError

ON_BOARD, BLACK_MOVES, OWN_STONES, THEIR_STONES, LEGAL, FIRST_OWN = range(6)


@dataclass(frozen=True, eq=False, kw_only=True)
class HostedEncoder(Encoder):
    """All its planes are plain."""

    game: HostedGame

    @classmethod
    def of(cls, game: HostedGame) -> Self:
        planes = FIRST_OWN + len(game.nodes(game.default_size).after(b"").own_planes)
        return cls(game=game, version=1, planes=planes, plain_planes=planes)

    def write(self, states: Array, size: int, symmetries: Array, planes: Array) -> None:
        numbers = self.game.nodes(size).numbering
        points = numbers.board.points
        nodes = self.game.nodes_at(states)
        colours = states["to_move"][:, None]
        stones = np.frombuffer(b"".join(node.stones for node in nodes), np.int8).reshape(len(nodes), points)
        masks = np.frombuffer(b"".join(node.mask for node in nodes), np.bool_).reshape(len(nodes), -1)
        own_planes = [node.own_planes for node in nodes]
        if any(len(each) != self.planes - FIRST_OWN for each in own_planes):
            raise PluginError(f"{self.game.name}: planes() must always give as many as at the start")

        upright = np.zeros(planes.shape, np.float32)
        upright[:, ON_BOARD, numbers.board.cells] = 1
        upright[:, BLACK_MOVES] = colours == BLACK
        upright[:, OWN_STONES] = stones == colours
        upright[:, THEIR_STONES] = stones == -colours
        upright[:, LEGAL] = masks[:, : numbers.first_action].reshape(len(nodes), -1, points).any(1)
        upright[:, FIRST_OWN:] = own_planes
        views = self.views(size)[symmetries, np.where(states["to_move"] == WHITE, 1, 0), None, :points]
        np.put_along_axis(planes, views, np.rint(np.nan_to_num(upright) * ON).clip(0, 255), 2)
