"""Boards and results, as a person in a terminal sees them."""

import numpy as np
from rich.console import Console
from rich.text import Text

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.layout import heading, text_rows
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.games.typed import descriptions

STYLES = {BLACK: "bold grey0", WHITE: "bold grey100", EMPTY: "grey35"}
PLAYED_ON_EMPTY_POINTS = ("go", "hex", "gomoku", "pentalath", "yavalath")


def _notable_moves(position: Position) -> list[int]:
    """The legal moves, in a game where they are not simply the empty points."""
    return [] if position.rules.name in PLAYED_ON_EMPTY_POINTS else position.legal_moves()


def draw_in_colour(position: Position) -> Text:
    rules = position.rules
    stones = position.stones()
    background = "on dark_sea_green4" if rules.name == "othello" else "on tan"
    legal = _notable_moves(position)
    symbols = position.symbols()
    picture = Text(" " + heading(rules))
    for row, (before, columns, after) in enumerate(text_rows(rules)):
        picture.append(f"\n{before}")
        picture.append(" ", background)
        for column in columns:
            stone = stones[row, column]
            if not rules.board.has(row, column):
                symbol = " "
            elif (row, column) in symbols:
                symbol = symbols[row, column]
            elif stone == EMPTY:
                symbol = "+" if rules.board.point(row, column) in legal else "·"
            else:
                symbol = "◉" if rules.board.point(row, column) == position.last_point else "●"
            picture.append(f"{symbol} ", f"{STYLES[stone]} {background}")
        picture.append(after)
    return picture


def _discs(position: Position, colour: int) -> int:
    return int(np.count_nonzero(position.stones() == colour))


def captions(position: Position) -> list[str]:
    """The lines under the board."""
    lines = []
    if position.rules.name == "othello":
        lines.append(f"Discs: Black {_discs(position, BLACK)}, White {_discs(position, WHITE)}.")
    if legend := _legend(position):
        lines.append(f"{'; '.join(legend)}.")
    if legal := _notable_moves(position):
        described = descriptions(position)
        names = {move: position.rules.format_move(move) for move in legal}
        listed = [
            name if described.get(move, name) == name else f"{name} ({described[move]})"
            for move, name in names.items()
        ]
        lines.append(f"Legal moves: {' '.join(sorted(listed) if position.rules.game.steps else listed)}")
    return lines


def _legend(position: Position) -> list[str]:
    """What the symbols on the board stand for."""
    shown = set(position.symbols().values())
    legend = []
    for mark in position.rules.game.marks.values():
        if symbols := [symbol for symbol in (mark.black, mark.white, mark.empty) if symbol in shown]:
            legend.append(f"{' or '.join(symbols)}: {mark.meaning}")
    return legend


def result_in_words(result: str, person: int, game: str) -> str:
    """`result` is as SGF has it, such as B+3.5, W+R or 0."""
    if result == "0":
        return "The game is a draw."
    letter, _, margin = result.partition("+")
    winner = BLACK if letter == "B" else WHITE
    who = "You win" if winner == person else "Fupan wins"
    unit = ("disc" if game == "othello" else "point") + ("" if margin == "1" else "s")
    how = {"": "", "R": " by resignation"}.get(margin, f" by {margin} {unit}")
    return f"{who} as {COLOUR_NAMES[winner].capitalize()}{how}."


class Screen:
    """Whatever it is given stays text, and is never markup."""

    def __init__(self) -> None:
        self._console = Console()

    def say(self, text: str) -> None:
        self._console.print(Text(text), soft_wrap=True)

    def show(self, position: Position) -> None:
        if self._console.color_system is None or self._console.no_color or position.own_picture():
            self._console.print(Text(str(position)))
        else:
            self._console.print(draw_in_colour(position))
        for line in captions(position):
            self.say(line)

    def ask(self, position: Position) -> str:
        """Show the position, and return what is typed, in lower case."""
        self.show(position)
        return self._console.input(f"{COLOUR_NAMES[position.to_move]}> ").strip().lower()
