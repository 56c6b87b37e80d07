"""The games, a file each. A new one is registered here and nowhere else."""

from fupan.engine.games.go import GO
from fupan.engine.games.hex import HEX
from fupan.engine.games.othello import OTHELLO

GAMES = {game.name: game for game in (GO, HEX, OTHELLO)}
