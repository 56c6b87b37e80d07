"""The encoders that are known by name. A game may have several, and a model says which one it reads."""

from dataclasses import replace

from fupan.engine.encoders.encoder import USUAL_ENCODER, Encoder
from fupan.engine.encoders.general import GeneralEncoder
from fupan.engine.encoders.hosted import HostedEncoder
from fupan.engine.games import find_game
from fupan.engine.games.game import Game
from fupan.engine.games.hosting import HostedGame
from fupan.engine.games.outside import ORIGINS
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
    if key not in _ENCODERS and name == USUAL_ENCODER:
        _ENCODERS[key] = _usual_encoder(find_game(game))
    if key not in _ENCODERS:
        raise FupanError(f"{game} has no encoder named {name!r}")
    return _ENCODERS[key]


def _usual_encoder(game: Game) -> Encoder:
    """For a game that has registered none."""
    own: Encoder | None = ORIGINS[game.name].encoder if game.name in ORIGINS else None
    if own:
        return replace(own, game=game, name=USUAL_ENCODER)
    return HostedEncoder.of(game) if isinstance(game, HostedGame) else GeneralEncoder.of(game)
