"""The encoders that are known by name. A game may have several, and a model says which one it reads."""

from fupan.engine.encoders.encoder import USUAL_ENCODER, Encoder
from fupan.engine.games import find_game
from fupan.engine.system.errors import FupanError

_ENCODERS: dict[tuple[str, str], Encoder] = {}


def register_encoder(encoder: Encoder) -> None:
    """Make an encoder known to this process. Fupan's own are registered in the same way."""
    key = (encoder.game.name, encoder.name)
    if key in _ENCODERS:
        raise FupanError(f"{encoder.game.name} already has an encoder named {encoder.name}")
    _ENCODERS[key] = encoder


def find_encoder(game: str, name: str = USUAL_ENCODER) -> Encoder:
    key = (find_game(game).name, name)
    if key not in _ENCODERS:
        raise FupanError(f"{game} has no encoder named {name!r}")
    return _ENCODERS[key]
