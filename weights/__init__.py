"""The models that come with Fupan. README.md beside this file has a card for each."""

from pathlib import Path

from fupan.engine.errors import FupanError, suggestion


def shipped_model(game: str, size: int | None = None) -> Path:
    """The model of `game` that was trained nearest to `size`; without a size, on the largest board."""
    games = {path: path.stem.rstrip("0123456789") for path in sorted(Path(__file__).parent.glob("*.onnx"))}
    by_size = {int(path.stem.removeprefix(game)): path for path in games if games[path] == game}
    if not by_size:
        raise FupanError(
            f"no model for {game!r} comes with Fupan; {suggestion(game, dict.fromkeys(games.values()))}"
        )
    return by_size[min(by_size, key=lambda trained: (abs(trained - (size or 99)), -trained))]
