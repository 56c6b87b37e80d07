"""A stand-in for a game in which a player moves twice."""

from fupan.engine import Position


class TwoMovesEach(Position):
    """After Black's first move, each side makes two at a time, as in Connect6."""

    def force(self, move, colour):
        super().force(move, colour)
        if len(self.moves) % 2 == 0:
            self.to_move = colour
