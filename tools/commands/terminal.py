"""A game against a person, in the terminal."""

import logging
import shlex
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.go_handicap import most_star_points, star_points
from fupan.engine.games.go_rules import DEFAULT
from fupan.engine.games.position import COLOUR_NAMES, SYMBOLS, Position
from fupan.engine.games.rules import Rules
from fupan.engine.games.typed import moves_typed
from fupan.engine.play.model_player import ModelPlayer
from fupan.engine.play.players import RESIGN
from fupan.engine.records import Record, to_sgf
from fupan.engine.records.writing import LETTERS
from fupan.engine.system.errors import FupanError, IllegalMoveError, printable
from fupan.gtp.session import load_player
from fupan.gtp.settings import EngineSettings
from fupan.tools.commands.saving import SavedGame
from fupan.tools.commands.screen import Screen, result_in_words
from fupan.tools.drills.collecting import PERSON

log = logging.getLogger(__name__)

CHOICES = "hint, undo, resign or quit"
HANDICAP_KOMI = 0.5
ADVICE = {
    "hex": "Black joins top and bottom, White left and right.",
    "amazons": "Name an amazon, its new square and its arrow's, one by one or as in d1-d7/g7.",
    "fanorona": "Where a step could capture either way, go on to name the first stone to take.",
    "konane": "Your first move names a stone of yours to take away. A pass stops a chain of jumps.",
    "surakarta": "Loops join the ends of rows 2 and 5 to columns B and E, and of rows 3 and 4 to C and D. "
    "A capture is written as in b2xe5.",
}
"""What the board does not show."""


class TerminalGame:
    """A game in which `person` is a colour, and `player` has the other."""

    def __init__(self, position: Position, player: ModelPlayer, person: int, screen: Screen) -> None:
        self.position = position
        self.result = ""
        self._player = player
        self.person = person
        self._screen = screen

    @cached_property
    def _adviser(self) -> ModelPlayer:
        """At full strength, whatever the level."""
        settings = self._player.settings
        if not settings.level:
            return self._player
        strongest = replace(settings, level=None, simulations=None, solve_endgames=True)
        return ModelPlayer(self.position.rules, self._player.network, strongest)

    def greet(self) -> None:
        rules = self.position.rules
        example = rules.format_move(next(iter(self.position.legal_moves()), 0))
        side = COLOUR_NAMES[self.person]
        if not self.position.own_picture():
            side += f" ({SYMBOLS[self.person]})"
        self._screen.say(f"You are {side}. Give a move such as {example}, or {CHOICES}.")
        if rules.name in ADVICE:
            self._screen.say(ADVICE[rules.name])

    def record(self) -> str:
        header = {f"P{LETTERS[self.person]}": PERSON, f"P{LETTERS[-self.person]}": "Fupan"}
        if self.result:
            header["RE"] = self.result
        return to_sgf(self.position, header)

    def step(self) -> None:
        """One move by either side, or one other thing that the person asks for."""
        if self.position.over:
            self.result = self._player.counted(self.position).result()
            self._screen.show(self.position)
        elif self.position.to_move == self.person:
            self._obey(self._screen.ask(self.position))
        else:
            self._let_fupan_move()

    def _let_fupan_move(self) -> None:
        move = self._player.choose_move(self.position)
        if move == RESIGN:
            self.result = f"{LETTERS[self.person]}+R"
            self._screen.say("Fupan resigns.")
        else:
            self._screen.say(f"Fupan plays {self.position.rules.format_move(move)}.")
            self._play(move)

    def _play(self, move: int) -> None:
        self.position.play(move)
        played = len(self.position.moves)
        self.position.pass_if_forced()
        for colour in self.position.colours[played:]:
            self._screen.say(f"{COLOUR_NAMES[colour].capitalize()} has no move, and passes.")

    def _obey(self, word: str) -> None:
        try:
            if word in ("quit", "exit"):
                raise EOFError
            if word == "resign":
                self.result = f"{LETTERS[-self.person]}+R"
            elif word == "hint":
                best = self._adviser.think(self.position)
                self._screen.say(
                    f"Try {self.position.rules.format_move(best.move)}: win rate {best.winrate:.0%}."
                )
            elif word == "undo":
                self._undo()
            else:
                for move in moves_typed(self.position, "swap-pieces" if word == "swap" else word):
                    self._play(move)
        except IllegalMoveError as error:
            self._screen.say(f"{printable(str(error))}. Give a move, or {CHOICES}.")

    def _undo(self) -> None:
        """Go back to the person's last choice. A forced pass was none."""
        position = self.position.copy()
        position.undo()
        while position.to_move != self.person or position.legal_moves() == [position.rules.extra]:
            position.undo()
        self.position = position


class Start(NamedTuple):
    """How a game begins. None leaves a choice to the record that is resumed, or else to the defaults."""

    colour: str | None = None
    komi: float | None = None
    handicap: int = 0


def _with_handicap(rules: Rules, stones: int, komi: float | None) -> Position:
    most = most_star_points(rules.size) if rules.game.has_rule_sets else 0
    if not most:
        raise FupanError(f"{rules.name} on size {rules.size} has no handicap stones; try --level")
    if stones > most:
        raise FupanError(f"a board of size {rules.size} has room for {most} handicap stones at most")
    board = np.zeros(rules.points, np.int8)
    board[star_points(rules.size, stones)] = BLACK
    return Position.from_stones(replace(rules, komi=HANDICAP_KOMI if komi is None else komi), board, WHITE)


def _first_position(rules: Rules, start: Start, record: Record | None) -> Position:
    if record:
        position = record.final
        position.pass_if_forced()
    elif start.handicap:
        position = _with_handicap(rules, start.handicap, start.komi)
    else:
        position = Position(rules)
    rule_set = rules.rule_set if rules.rule_set != DEFAULT else position.rules.rule_set
    komi = position.rules.komi if start.komi is None else start.komi
    position.set_rules(
        replace(position.rules, komi=komi, rule_set=rule_set, swap=rules.swap or position.rules.swap)
    )
    return position


def _persons_colour(start: Start, record: Record | None) -> int:
    if start.colour or not record:
        return WHITE if start.colour == "white" else BLACK
    return next(
        (colour for colour in (BLACK, WHITE) if record.player(colour) == PERSON), record.final.to_move
    )


def play_in_terminal(settings: EngineSettings, start: Start, record: Record | None, out: Path | None) -> None:
    """The game is saved after every move, so that it survives however it ends. It may go on from `record`."""
    with SavedGame(out) as saved:
        rules, player = load_player(settings)
        log.info("playing with %s", player.network.description)
        position = _first_position(rules, start, record)
        screen = Screen()
        game = TerminalGame(position, player, _persons_colour(start, record), screen)
        game.greet()
        try:
            while not game.result:
                game.step()
                if game.position.moves or game.result or saved.has_record:
                    saved.write(game.record())
            screen.say(f"Result: {game.result}. {result_in_words(game.result, game.person, rules.name)}")
        except (EOFError, KeyboardInterrupt):
            screen.say("")
        if saved.has_record:
            next_step = "review" if game.result else "play --resume"
            path = printable(str(saved.path))
            screen.say(f"The game is saved in {path}. Next: fupan {next_step} {shlex.quote(path)}")
