"""The models that come with Fupan. README.md beside this file has a card for each."""

import re
from pathlib import Path

from fupan.engine.system.errors import FupanError, suggestion

# The games know these too, but importing them would hold up the first GTP answers.
USUAL_SIZES = {"go": 9, "hex": 11, "othello": 8}
BEST_ON_EVERY_BOARD = {"go": 19}
"""The size of a model that beats its game's others on their own boards too."""


def shipped_model(game: str, size: int | None = None) -> Path:
    """The model of `game` that was trained nearest to `size`, which by default is the game's usual one."""
    games = {path: path.stem.rstrip("0123456789") for path in sorted(Path(__file__).parent.glob("*.onnx"))}
    by_size = {int(path.stem.removeprefix(game)): path for path in games if games[path] == game}
    if not by_size:
        raise FupanError(
            f"no model for {game!r} comes with Fupan; {suggestion(game, dict.fromkeys(games.values()))}"
        )
    wanted = size or USUAL_SIZES.get(game, max(by_size))
    return by_size[min(by_size, key=lambda trained: (abs(trained - wanted), -trained))]


def best_model(game: str, size: int | None = None) -> Path:
    """The strongest model of `game` on a board of `size`."""
    return shipped_model(game, BEST_ON_EVERY_BOARD.get(game, size))


def named_model(name: str) -> Path | None:
    """The model that a name such as shipped:go9 stands for. None for any other kind of name."""
    found = re.fullmatch(r"shipped:([a-z]+)([0-9]{0,2})", name)
    return shipped_model(found[1], int(found[2] or 0)) if found else None
