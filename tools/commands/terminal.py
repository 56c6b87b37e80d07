"""A game against a person, in the terminal."""

import logging
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import COLOUR_NAMES, SYMBOLS, Position
from fupan.engine.play.model_player import ModelPlayer
from fupan.engine.play.players import RESIGN
from fupan.engine.records import to_sgf
from fupan.engine.records.writing import LETTERS
from fupan.engine.system.errors import IllegalMoveError, printable
from fupan.gtp.session import load_player
from fupan.gtp.settings import EngineSettings
from fupan.tools.commands.saving import SavedGame

log = logging.getLogger(__name__)

STYLES = {BLACK: "bold grey0", WHITE: "bold grey100", EMPTY: "grey35"}
CHOICES = "hint, undo, resign or quit"


def draw_in_colour(position: Position) -> Text:
    rules = position.rules
    stones = position.stones()
    background = "on dark_sea_green4" if rules.name == "othello" else "on tan"
    picture = Text("    " + " ".join(rules.columns))
    for row, number in enumerate(rules.rows):
        indent = " " * row if rules.board.hexagonal else ""
        picture.append(f"\n{indent}{number:2} ")
        picture.append(" ", background)
        for column, stone in enumerate(stones[row]):
            if not rules.board.has(row, column):
                symbol = " "
            elif stone == EMPTY:
                symbol = "·"
            else:
                symbol = "◉" if rules.board.point(row, column) == position.last_point else "●"
            picture.append(f"{symbol} ", f"{STYLES[stone]} {background}")
    return picture


class TerminalGame:
    """A game in which `person` is a colour, and `player` has the other."""

    def __init__(self, position: Position, player: ModelPlayer, person: int, console: Console) -> None:
        self.position = position
        self.result = ""
        self._player = player
        self._person = person
        self._console = console

    def say(self, text: str) -> None:
        self._console.print(Text(text), soft_wrap=True)

    def greet(self) -> None:
        rules = self.position.rules
        example = rules.format_move(self.position.legal_moves()[0])
        side = f"{COLOUR_NAMES[self._person]} ({SYMBOLS[self._person]})"
        self.say(f"You are {side}. Give a move such as {example}, or {CHOICES}.")
        if rules.name == "hex":
            self.say("Black joins top and bottom, White left and right.")

    def record(self) -> str:
        header = {f"P{LETTERS[self._person]}": "You", f"P{LETTERS[-self._person]}": "Fupan"}
        if self.result:
            header["RE"] = self.result
        return to_sgf(self.position, header)

    def step(self) -> None:
        """One move by either side, or one other thing that the person asks for."""
        if self.position.over:
            self.result = self._player.counted(self.position).result()
            self._show()
        elif self.position.to_move == self._person:
            self._show()
            typed = self._console.input(f"{COLOUR_NAMES[self._person]}> ")
            self._obey(typed.strip().lower())
        else:
            self._let_fupan_move()

    def _let_fupan_move(self) -> None:
        move = self._player.choose_move(self.position)
        if move == RESIGN:
            self.result = f"{LETTERS[self._person]}+R"
            self.say("Fupan resigns.")
        else:
            self.say(f"Fupan plays {self.position.rules.format_move(move)}.")
            self._play(move)

    def _show(self) -> None:
        if self._console.color_system is None or self._console.no_color:
            self._console.print(Text(str(self.position)))
        else:
            self._console.print(draw_in_colour(self.position))

    def _play(self, move: int | str) -> None:
        self.position.play(move)
        played = len(self.position.moves)
        self.position.pass_if_forced()
        for colour in self.position.colours[played:]:
            self.say(f"{COLOUR_NAMES[colour].capitalize()} has no move, and passes.")

    def _obey(self, word: str) -> None:
        try:
            if word in ("quit", "exit"):
                raise EOFError
            if word == "resign":
                self.result = f"{LETTERS[-self._person]}+R"
            elif word == "hint":
                best = self._player.think(self.position)
                self.say(f"Try {self.position.rules.format_move(best.move)}: win rate {best.winrate:.0%}.")
            elif word == "undo":
                self._undo()
            else:
                self._play("swap-pieces" if word == "swap" else word)
        except IllegalMoveError as error:
            self.say(f"{printable(str(error))}. Give a move, or {CHOICES}.")

    def _undo(self) -> None:
        """Go back to the person's last choice. A forced pass was none."""
        position = self.position.copy()
        position.undo()
        while position.to_move != self._person or position.legal_moves() == [position.rules.extra]:
            position.undo()
        self.position = position


def play_in_terminal(settings: EngineSettings, colour: str, komi: float | None, out: Path | None) -> None:
    """The record is saved after every move, so that it survives however the game ends."""
    with SavedGame(out) as saved:
        rules, player = load_player(settings)
        log.info("playing with %s", player.network.description)
        if komi is not None:
            rules = replace(rules, komi=komi)
        game = TerminalGame(Position(rules), player, BLACK if colour == "black" else WHITE, Console())
        game.greet()
        try:
            while not game.result:
                game.step()
                if game.position.moves or game.result or saved.has_record:
                    saved.write(game.record())
            game.say(f"Result: {game.result}")
        except (EOFError, KeyboardInterrupt):
            game.say("")
        if saved.has_record:
            game.say(f"The game is saved in {printable(str(saved.path))}.")
