"""A model: one ONNX file that says what it plays."""

import base64
import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from fupan.engine.encoders import USUAL_ENCODER, Encoder, find_encoder
from fupan.engine.games import find_game
from fupan.engine.games.game import Game
from fupan.engine.inference.backends import Graph
from fupan.engine.inference.backends.onnx_runtime import onnx_session
from fupan.engine.system.errors import FupanError

MODEL_FORMAT = 1
OBSERVATIONS_VERSION = 1
"""What `planes_version` is for a single-player task."""
METADATA_KEY = "fupan"
DYNAMICS_KEY = "fupan.dynamics"


@dataclass(frozen=True)
class ModelInfo:
    """A model's metadata, kept in the ONNX file as JSON."""

    game: str
    """Or the name of a single-player task."""
    size: int
    """The size that it was trained on. It plays every size."""
    planes_version: int
    heads: list[str]
    network: dict[str, Any] = field(default_factory=dict)
    """The settings that rebuild the network around the file's weights."""
    ranges: dict[str, float] = field(default_factory=dict)
    """For int8: the highest value of each tensor that feeds a 3×3 convolution, on real positions."""
    training: dict[str, Any] = field(default_factory=dict)
    dynamics: dict[str, Any] = field(default_factory=dict)
    """The `heads` and `ranges` of a MuZero model's second graph."""
    task: dict[str, Any] = field(default_factory=dict)
    """A single-player task's `frames`, `actions`, `discount` and `least_span`."""
    format: int = MODEL_FORMAT
    encoder: str = USUAL_ENCODER
    """Which of its game's encoders makes its input. `planes_version` is that encoder's."""

    def to_json(self) -> str:
        return json.dumps(asdict(self))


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
        return Graph(self.content, self.info.heads, self.info.ranges)

    @property
    def dynamics_graph(self) -> Graph:
        return Graph(self.dynamics, self.info.dynamics["heads"], self.info.dynamics["ranges"])

    @property
    def game(self) -> Game:
        return find_game(self.info.game)

    @property
    def encoder(self) -> Encoder:
        return find_encoder(self.info.game, self.info.encoder)

    @classmethod
    def load(cls, path: Path | str, game: str | None = None) -> Self:
        """Read a model file, or a run folder's newest model. With `game`, it must be for that game."""
        path = Path(path)
        path = path / "model.onnx" if path.is_dir() else path
        if not path.is_file():
            raise FupanError(f"there is no model at {path}")
        model = cls.parse(path.read_bytes(), str(path))
        if game not in (None, model.info.game):
            raise FupanError(f"{path} is a model for {model.info.game}, not for {game}")
        return model

    @classmethod
    def parse(cls, content: bytes, name: str = "the model") -> Self:
        """From a file's bytes. `name` is for messages."""
        try:
            metadata = onnx_session(content).get_modelmeta().custom_metadata_map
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
        if info.planes_version != (OBSERVATIONS_VERSION if info.task else model.encoder.version):
            raise FupanError(f"{name} needs version {info.planes_version} of the input planes; upgrade Fupan")
        return model
