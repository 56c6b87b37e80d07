"""Games from outside the package: in a user's file, under an entry point, or in OpenSpiel."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numba

from fupan.engine.games import open_spiel
from fupan.engine.games.facts import faults_in_facts
from fupan.engine.games.game import Game
from fupan.engine.games.hosting import HostedGame
from fupan.engine.games.position import Position
from fupan.engine.games.python_game import PythonGame
from fupan.engine.games.registry import GAMES, GROUP, find_game, register_game, unregister_game
from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import FupanError, printable
from fupan.engine.system.plugins import (
    OwnCode,
    PluginError,
    load_installed,
    names_a_file,
    reporting_faults,
    short_name,
)


class Origin(NamedTuple):
    """Where a game from outside came from."""

    code: OwnCode | None
    """None if it is installed."""
    encoder: Any
    """Its own `Encoder`, or None."""


ORIGINS: dict[str, Origin] = {}


def load_game(reference: str) -> str:
    """Run the file that FILE.py:NAME names, and return the name by which its game is known from then on.

    That is the same less the file's folders. Any other game's name is only looked up.
    """
    if not names_a_file(reference):
        return find_game(reference).name
    if reference in GAMES:
        return reference
    return load_code(OwnCode.read(reference))


def load_code(code: OwnCode) -> str:
    """The same, for a file that has been read, perhaps on another machine."""
    name = short_name(code.reference)
    if name not in GAMES:
        _adopt(name, code.load(), code)
    elif (earlier := code_of(name)) and earlier.source != code.source:
        raise FupanError(f"{name} was loaded before with other contents; rename it, or start Python again")
    return name


def code_of(name: str) -> OwnCode | None:
    """The file that a game was loaded from, if it was."""
    return ORIGINS[name].code if name in ORIGINS else None


def load_installed_game(name: str) -> Game:
    if name.startswith(open_spiel.PREFIX):
        return _adopt(name, open_spiel.open_spiel_game(name), None)
    return _adopt(name, load_installed(GROUP, name), None)


@reporting_faults()
def _adopt(name: str, found: Any, code: OwnCode | None) -> Game:
    encoder = found if isinstance(getattr(found, "game", None), Game) else None
    game = _game_of(name, encoder.game if encoder else found)
    for fault in faults_in_facts(game):
        raise PluginError(f"{name}: {fault}")
    register_game(game)
    try:
        _try_rules(game)
    except BaseException:
        unregister_game(game)
        raise
    ORIGINS[name] = Origin(code, encoder)
    return game


def _game_of(name: str, found: Any) -> Game:
    if isinstance(found, Game):
        return replace(found, name=name)
    if isinstance(found, type) and issubclass(found, PythonGame):
        return HostedGame.of(found, name)
    raise PluginError(f"{name} must be a subclass of PythonGame, a Game, or the Encoder of one")


def _try_rules(game: Game) -> None:
    """Each once, so that what Numba cannot compile is reported now and in one line."""
    try:
        position = Position(Rules.of(game.name))
        if not position.legal_moves():
            raise PluginError(f"{game.name}: there is no legal move at the start")
        position.force(position.legal_moves()[0], position.to_move)
        position.key()
        position.owners()
        position.score()
    except numba.core.errors.NumbaError as error:
        raise PluginError(
            f"{game.name}: Numba cannot compile {_trouble_in(str(error))}; "
            "put each helper under @inner and allocate nothing, or write a PythonGame"
        ) from error


def _trouble_in(report: str) -> str:
    """The innermost place and cause in Numba's report, which runs to pages."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)
    places = re.findall(r'File "([^"]+)", line (\d+)', report)
    ours = Path(__file__).parents[1]
    theirs = [(Path(file), line) for file, line in places if not Path(file).resolve().is_relative_to(ours)]
    place = f"{theirs[0][0].name}, line {theirs[0][1]}" if theirs else "its rules"
    causes = re.findall(r"(?:Failed in nopython mode pipeline.*\n\s*)+(.+)", report)
    return f"{place} ({printable(causes[-1])[:120]})" if causes else place
