"""A model: one ONNX file that says what it plays."""

import base64
import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

from fupan.engine.encoders import Encoder, find_encoder
from fupan.engine.encoders.features import FEATURES_VERSION
from fupan.engine.games import find_game
from fupan.engine.games.game import Game
from fupan.engine.inference.backends import Graph
from fupan.engine.inference.backends.onnx_runtime import metadata_of
from fupan.engine.inference.converted import CachedConversion
from fupan.engine.inference.metadata import (
    DYNAMICS_KEY,
    METADATA_KEY,
    MODEL_FORMAT,
    OBSERVATIONS_VERSION,
    ModelInfo,
)
from fupan.engine.katago import is_network_file
from fupan.engine.system.errors import FupanError


@dataclass(frozen=True)
class Model:
    """A model file, in memory."""

    content: bytes
    info: ModelInfo
    dynamics: bytes = b""
    """A MuZero model's second graph, which the file keeps in its metadata."""

    def __repr__(self) -> str:
        return f"<Model for {self.info.game} on size {self.info.size}, {len(self.content):,} bytes>"

    @property
    def graph(self) -> Graph:
        self.check_is_a_network()
        return Graph(self.content, self.info.heads, self.info.ranges, self.info.channel_ranges)

    @property
    def dynamics_graph(self) -> Graph:
        return Graph(self.dynamics, self.info.dynamics["heads"], self.info.dynamics["ranges"])

    @property
    def game(self) -> Game:
        return find_game(self.info.game)

    @property
    def encoder(self) -> Encoder:
        self.check_is_a_network()
        return find_encoder(self.info.game, self.info.encoder)

    def check_is_a_network(self) -> None:
        if self.info.is_linear:
            raise FupanError("this needs a network, and the model is a linear policy, which can only play")

    @property
    def fingerprint(self) -> str:
        """Tells models apart. That of a KataGo network is its file's, whichever machine converted it."""
        return str(self.info.training.get("converted_from") or hashlib.sha256(self.content).hexdigest())[:16]

    @classmethod
    def load(cls, path: Path | str, game: str | None = None) -> Self:
        """Read a model file, a KataGo network, or a run folder's newest model.

        With `game`, it must be for that game.
        """
        path = Path(path)
        path = path / "model.onnx" if path.is_dir() else path
        if not path.is_file():
            raise FupanError(f"there is no model at {path}")
        model = cls._of_katago(path) if is_network_file(path) else cls.parse(path.read_bytes(), str(path))
        if game not in (None, model.info.game):
            raise FupanError(f"{path} is a model for {model.info.game}, not for {game}")
        return model

    @classmethod
    def _of_katago(cls, path: Path) -> Self:
        conversion = CachedConversion(path)
        with conversion.alone():
            with suppress(OSError, FupanError):  # It is not in the cache, or has been damaged there.
                model = cls.parse(conversion.read())
                if conversion.is_current(model.info):
                    return model
            return cls.parse(conversion.make(), str(path))

    @classmethod
    def parse(cls, content: bytes, name: str = "the model") -> Self:
        """From a file's bytes. `name` is for messages."""
        try:
            metadata = metadata_of(content)
        except Exception as error:  # ONNX Runtime's errors have no common base.
            raise FupanError(f"{name} is truncated or is not an ONNX model") from error
        try:
            stored = json.loads(metadata[METADATA_KEY])
            if stored["format"] > MODEL_FORMAT:
                raise FupanError(f"{name} has model format {stored['format']}; upgrade Fupan to read it")
            known = {item.name for item in fields(ModelInfo)}
            info = ModelInfo(**{key: value for key, value in stored.items() if key in known})
            dynamics = base64.b64decode(metadata[DYNAMICS_KEY]) if info.dynamics else b""
        except (KeyError, TypeError, ValueError) as error:
            raise FupanError(f"{name} is truncated or is not a Fupan model: it lacks our metadata") from error
        model = cls(content, info, dynamics)
        if info.planes_version != model._version_of_its_inputs():
            raise FupanError(f"{name} needs version {info.planes_version} of the input planes; upgrade Fupan")
        return model

    def _version_of_its_inputs(self) -> int:
        """That which this release makes."""
        if self.info.task:
            return OBSERVATIONS_VERSION
        return FEATURES_VERSION if self.info.is_linear else self.encoder.version
