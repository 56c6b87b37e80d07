"""What a network file says before its first layer."""

from typing import NamedTuple, Self

from fupan.engine.encoders import Encoder, find_encoder, katago
from fupan.engine.katago.source import Source, UnsupportedError

OLDEST_FORMAT = 8
NEWEST_FORMAT = 17
GLOBAL_INPUTS = katago.GLOBALS.shape[1]


class Units(NamedTuple):
    """What the value head's scores are multiplied by. Files before format 13 all have these."""

    short_term_score: float = 20
    final_score: float = 20
    deviation: float = 20
    lead: float = 20
    time_left: float = 40
    value_variance: float = 0.25
    score_variance: float = 30


class Header(NamedTuple):
    name: str
    version: int
    units: Units
    encoder: Encoder

    @classmethod
    def read(cls, source: Source) -> Self:
        name = source.word()
        version = source.version = _read_version(source)
        source.channels(katago.SPATIAL_PLANES)
        source.channels(GLOBAL_INPUTS)
        units = Units(*(source.positive("units") for _ in Units._fields)) if version >= 13 else Units()
        encoder = _read_encoder(source) if version >= 15 else katago.ENCODER
        return cls(name, version, units, encoder)


def _read_version(source: Source) -> int:
    version = source.integer("format", 0, 999)
    if not OLDEST_FORMAT <= version <= NEWEST_FORMAT:
        advice = "take a network of the g170 run or later" if version < OLDEST_FORMAT else "upgrade Fupan"
        raise UnsupportedError(
            f"it has KataGo's format {version}, and Fupan reads {OLDEST_FORMAT} to {NEWEST_FORMAT}; {advice}"
        )
    return version


def _read_encoder(source: Source) -> Encoder:
    if source.word() != "0":
        raise UnsupportedError("it imitates human players, and needs their ranks as an input")
    life_as_under_suicide = source.flag("kind of pass-alive area")
    source.spare_options(6)
    return find_encoder("go", "katago-suicide" if life_as_under_suicide else "katago")
