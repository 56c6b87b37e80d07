"""The model that plays where none is named: the user's own choice for the game, or else a shipped one."""

import os
from pathlib import Path

from platformdirs import user_config_path

from fupan.engine.system.errors import FupanError
from fupan.weights import USUAL_SIZES, best_model


def _folder() -> Path:
    """It has a file for each game with a choice, which holds the model's path."""
    return Path(os.environ.get("FUPAN_CONFIG") or user_config_path("fupan")) / "default-models"


def chosen_models() -> dict[str, Path]:
    """By game."""
    files = sorted(_folder().glob("*.txt"))
    texts = {file.stem: file.read_text("utf-8-sig", "surrogateescape").strip("\r\n") for file in files}
    return {game: Path(text).expanduser() for game, text in texts.items() if text}


def default_model(game: str, size: int | None = None) -> Path:
    chosen = chosen_models().get(game)
    if chosen is None:
        return best_model(game, size)
    if not chosen.exists():
        raise FupanError(
            f"your default model for {game}, {chosen}, has gone; "
            f"choose another with fupan default MODEL, or run fupan default --forget {game}"
        )
    return chosen


def default_size(game: str) -> int | None:
    """The board where neither it nor a model is named. None stands for that of the user's choice."""
    return None if game in chosen_models() else USUAL_SIZES.get(game)


def choose_default_model(path: Path) -> str:
    """Make a model the default for its game, which is returned. A run folder stands for its newest model."""
    from fupan.engine import Model
    from fupan.engine.system.files import write_atomically

    info = Model.load(path).info
    if info.task:
        raise FupanError(f"{path} is a model for {info.game}, which is no board game")
    write_atomically(_folder() / f"{info.game}.txt", f"{path.absolute()}\n".encode(errors="surrogateescape"))
    return info.game


def forget_default_model(game: str) -> None:
    """Go back to the shipped model."""
    if game not in chosen_models():
        raise FupanError(f"you have chosen no default model for {game!r}")
    (_folder() / f"{game}.txt").unlink()
