"""The models that come with Fupan. README.md beside this file has a card for each."""

from pathlib import Path

from fupan.engine.errors import FupanError


def shipped_model(game: str, size: int | None = None) -> Path:
    """The model of `game` that was trained nearest to `size`; without a size, on the largest board."""
    by_size = {int(path.stem.removeprefix(game)): path for path in Path(__file__).parent.glob(f"{game}[0-9]*.onnx")}
    if not by_size:
        raise FupanError(f"no model for {game} comes with Fupan; make one with fupan train")
    return by_size[min(by_size, key=lambda trained: (abs(trained - (size or 99)), -trained))]
