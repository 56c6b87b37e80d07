"""What a network sees of a state: a game's own encoder, or else one that needs only its rules."""

from fupan.engine.encoders import breakthrough, go, gomoku, hex, katago, othello
from fupan.engine.encoders.encoder import ON, USUAL_ENCODER, Encoder
from fupan.engine.encoders.registry import find_encoder, register_encoder
from fupan.engine.encoders.samples import sample_planes, sample_states

__all__ = [
    "ON",
    "USUAL_ENCODER",
    "Encoder",
    "find_encoder",
    "register_encoder",
    "sample_planes",
    "sample_states",
]

for _module in (go, katago, hex, othello, gomoku, breakthrough):
    register_encoder(_module.ENCODER)
register_encoder(katago.SUICIDE_ENCODER)
