"""The game as a controller sets it up, plays it and takes it back."""

from dataclasses import replace

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import IllegalMoveError


class Board:
    def __init__(self, rules: Rules) -> None:
        self.position = Position(rules)
        self._earlier: list[Position] = []  # one for each `play`
        self._mirrored: Position | None = None  # the other reading of a swap that was just played

    @property
    def rules(self) -> Rules:
        return self.position.rules

    def start(self, position: Position, earlier: list[Position] | None = None) -> None:
        self.position, self._earlier, self._mirrored = position, earlier or [], None

    def set_options(self, komi: float | None = None, swap: bool | None = None) -> None:
        rules = self.rules
        rules = replace(
            rules, komi=rules.komi if komi is None else komi, swap=rules.swap if swap is None else swap
        )
        for position in (self.position, *self._earlier):
            position.set_rules(rules)

    def turn_of(self, colour: int) -> Position:
        """A copy of the position with `colour` to move, whose turn it need not be."""
        position = (self._mirrored if self._mirrored and colour == BLACK else self.position).copy()
        if colour != position.to_move:
            position.pass_if_forced()
        position.to_move = colour
        return position

    def play(self, move: int, colour: int) -> None:
        position, mirrored = self.turn_of(colour), None
        if move != self.rules.extra or self.rules.game.extra_move != "swap-pieces":
            if position.over and move == self.rules.extra and self.rules.game.extra_move:
                position.force(move, colour)  # Controllers made for Go end every game with passes.
            else:
                position.play(move)
        elif len(self._earlier) == 1 and position.colours == [BLACK] and colour == WHITE:
            # To HexGui the stone stays and White moves again. If Black moves next, it was mirrored.
            mirrored = Position(replace(self.rules, swap=True), [*position.moves, move])
            position.state["swap"] = False
        else:
            raise IllegalMoveError("only White's first move can be a swap")
        self._earlier.append(self.position)
        self.position, self._mirrored = position, mirrored

    def undo(self) -> None:
        if not self._earlier:
            raise IllegalMoveError("there is no move to take back")
        self.position, self._mirrored = self._earlier.pop(), None
