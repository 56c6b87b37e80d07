"""A game against a person, in the terminal."""

import itertools
from pathlib import Path

from rich.console import Console
from rich.text import Text

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import COLOUR_NAMES, SYMBOLS, Position
from fupan.engine.play.players import RESIGN
from fupan.engine.records import to_sgf
from fupan.engine.records.writing import LETTERS
from fupan.engine.system.errors import FupanError, IllegalMoveError, printable
from fupan.engine.system.files import write_atomically
from fupan.gtp.agent import Agent
from fupan.gtp.settings import EngineSettings

STYLES = {BLACK: "bold grey0", WHITE: "bold grey100", EMPTY: "grey35"}


def draw(position: Position, colourful: bool) -> Text:
    if not colourful:
        return Text(str(position))
    rules, board = position.rules, Text("    " + " ".join(position.rules.columns))
    background = "dark_sea_green4" if rules.name == "othello" else "tan"
    for row, (number, stones) in enumerate(zip(rules.rows, position.stones(), strict=True)):
        board.append(f"\n{' ' * row * rules.board.hexagonal}{number:2} ").append(" ", f"on {background}")
        for point, stone in enumerate(stones, row * rules.size):
            symbol = "·" if stone == EMPTY else "◉" if point == position.last_point else "●"
            board.append(f"{symbol} ", f"{STYLES[stone]} on {background}")
    return board


class TerminalGame:
    def __init__(self, agent: Agent, person: int, console: Console) -> None:
        self._agent, self._person, self._console = agent, person, console
        self.position, self.result = agent.board.position.copy(), ""

    def say(self, text: str) -> None:
        self._console.print(Text(text), soft_wrap=True)

    def step(self) -> None:
        """One move by either side, or one other thing that the person asks for."""
        position, rules = self.position, self.position.rules
        if position.over:
            self._agent.board.start(position)
            self.result = self._agent.counted().result()
            self._show()
        elif position.to_move == self._person:
            self._show()
            self._obey(self._console.input(f"{COLOUR_NAMES[self._person]}> ").strip().lower())
        elif (move := self._agent.choose(position)) == RESIGN:
            self.result = f"{LETTERS[self._person]}+R"
            self.say("Fupan resigns.")
        else:
            self.say(f"Fupan plays {rules.format_move(move)}.")
            self._play(move)

    def _show(self) -> None:
        self._console.print(
            draw(
                self.position, colourful=self._console.color_system is not None and not self._console.no_color
            )
        )

    def _play(self, move: int | str) -> None:
        self.position.play(move)
        mover = self.position.to_move
        self.position.pass_if_forced()
        if self.position.to_move != mover:
            self.say(f"{COLOUR_NAMES[mover].capitalize()} has no move, and passes.")

    def _obey(self, word: str) -> None:
        try:
            if word in ("quit", "exit"):
                raise EOFError
            if word == "resign":
                self.result = f"{LETTERS[-self._person]}+R"
            elif word == "hint":
                best = self._agent.think(self.position)
                self.say(f"Try {self.position.rules.format_move(best.move)}: win rate {best.winrate:.0%}.")
            elif word == "undo":
                self._undo()
            else:
                self._play("swap-pieces" if word == "swap" else word)
        except IllegalMoveError as error:
            self.say(f"{printable(str(error))}. Give a move, or hint, undo, resign or quit.")

    def _undo(self) -> None:
        """Go back to the person's last choice. A forced pass was none."""
        position = self.position.copy()
        position.undo()
        while position.to_move != self._person or position.legal_moves() == [position.rules.extra]:
            position.undo()
        self.position = position


def play_in_terminal(settings: EngineSettings, colour: str, komi: float | None, out: Path | None) -> None:
    """The record is saved after every move, so that it survives however the game ends."""
    if out and out.exists():
        raise FupanError(f"{out} already exists; choose a new file")
    out = out or next(
        path for number in itertools.count(1) if not (path := Path(f"fupan-{number}.sgf")).exists()
    )
    agent, person = Agent(settings), BLACK if colour == "black" else WHITE
    agent.board.set_options(komi=komi)
    game, rules = TerminalGame(agent, person, Console()), agent.board.rules
    example = rules.format_move(game.position.legal_moves()[0])
    game.say(
        f"You are {colour} ({SYMBOLS[person]}). Give a move such as {example}, or hint, undo, resign or quit."
    )
    if rules.board.hexagonal:
        game.say("Black joins top and bottom, White left and right.")
    header = {f"P{LETTERS[person]}": "You", f"P{LETTERS[-person]}": "Fupan"}
    try:
        while not game.result:
            game.step()
            if game.position.moves or game.result or out.exists():
                write_atomically(
                    out, to_sgf(game.position, header | ({"RE": game.result} if game.result else {}))
                )
        game.say(f"Result: {game.result}")
    except (EOFError, KeyboardInterrupt):
        game.say("")
    if out.exists():
        game.say(f"The game is saved in {printable(str(out))}.")
