"""The game as a controller sets it up, plays it and takes it back."""

from dataclasses import replace

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import IllegalMoveError


class Board:
    """GTP lets either colour move at any time, so this keeps every earlier position for `undo`."""

    def __init__(self, rules: Rules) -> None:
        self.start(Position(rules))

    @property
    def rules(self) -> Rules:
        return self.position.rules

    def start(self, position: Position, earlier: list[Position] | None = None) -> None:
        self.position = position
        self._earlier = earlier or []  # one for each `play`
        self._mirrored: Position | None = None  # the other reading of a swap that was just played

    def set_rules(self, rules: Rules) -> None:
        """Change the options in mid-game."""
        self.position.set_rules(rules)
        for position in self._earlier:
            # Another rule set has a position replayed, which can wait until `undo` needs it.
            position.set_rules(replace(rules, rule_set=position.rules.rule_set))

    def turn_of(self, colour: int) -> Position:
        """A copy of the position with `colour` to move, whose turn it need not be."""
        mirrored = self._mirrored if colour == BLACK else None
        position = (mirrored or self.position).copy()
        if colour != position.to_move:
            position.pass_if_forced()
        position.to_move = colour
        return position

    def play(self, move: int, colour: int) -> None:
        position = self.turn_of(colour)
        extra_move = self.rules.game.extra_move if move == self.rules.extra else None
        mirrored = None
        if extra_move == "swap-pieces":
            if len(self._earlier) != 1 or position.colours != [BLACK] or colour != WHITE:
                raise IllegalMoveError("only White's first move can be a swap")
            # To HexGui the stone stays and White moves again. If Black moves next, it was mirrored.
            mirrored = Position(replace(self.rules, swap=True), [*position.moves, move])
            position.state["swap"] = False
        elif extra_move == "pass" and position.over:
            position.force(move, colour)  # Controllers made for Go end every game with passes.
        elif self.rules.game.has_rule_sets and position.is_legal_under_some_rules(move):
            position.force(move, colour)  # A GUI goes wrong when a move that it allows is refused.
        else:
            position.play(move)
        self._earlier.append(self.position)
        self.position = position
        self._mirrored = mirrored

    def undo(self) -> None:
        if not self._earlier:
            raise IllegalMoveError("there is no move to take back")
        earlier = self._earlier.pop()
        earlier.set_rules(replace(earlier.rules, rule_set=self.rules.rule_set))
        self.position = earlier
        self._mirrored = None
