"""A model: one ONNX file that says what it plays."""

import base64
import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple, Self

from fupan.engine.games.game import Game
from fupan.engine.games.rules import find_game
from fupan.engine.inference.runtimes import onnx_session
from fupan.engine.system.errors import FupanError

MODEL_FORMAT = 1
OBSERVATIONS_VERSION = 1
"""What `planes_version` is for a single-player task."""
INPUT = "planes"
METADATA_KEY, DYNAMICS_KEY = "fupan", "fupan.dynamics"


class Graph(NamedTuple):
    """An ONNX graph with one input."""

    content: bytes
    outputs: list[str]
    ranges: dict[str, float]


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

    def to_json(self) -> str:
        return json.dumps(asdict(self))


@dataclass(frozen=True)
class Model:
    content: bytes
    info: ModelInfo
    dynamics: bytes = b""
    """A MuZero model's second graph, which the file keeps in its metadata."""

    @property
    def graph(self) -> Graph:
        return Graph(self.content, self.info.heads, self.info.ranges)

    @property
    def dynamics_graph(self) -> Graph:
        return Graph(self.dynamics, self.info.dynamics["heads"], self.info.dynamics["ranges"])

    @property
    def game(self) -> Game:
        return find_game(self.info.game)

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
        try:
            metadata = onnx_session(content).get_modelmeta().custom_metadata_map
        except Exception as error:  # ONNX Runtime's errors have no common base.
            raise FupanError(f"{name} is truncated or is not an ONNX model") from error
        try:
            stored = json.loads(metadata[METADATA_KEY])
            if stored["format"] > MODEL_FORMAT:
                raise FupanError(f"{name} has model format {stored['format']}; upgrade Fupan to read it")
            info = ModelInfo(
                **{item.name: stored[item.name] for item in fields(ModelInfo) if item.name in stored}
            )
            dynamics = base64.b64decode(metadata[DYNAMICS_KEY]) if info.dynamics else b""
        except (KeyError, TypeError, ValueError) as error:
            raise FupanError(f"{name} is truncated or is not a Fupan model: it lacks our metadata") from error
        if info.planes_version != (
            OBSERVATIONS_VERSION if info.task else find_game(info.game).planes_version
        ):
            raise FupanError(f"{name} needs version {info.planes_version} of the input planes; upgrade Fupan")
        return cls(content, info, dynamics)
