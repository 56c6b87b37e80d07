"""What a model file says about itself."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from fupan.engine.encoders import USUAL_ENCODER

MODEL_FORMAT = 1
OBSERVATIONS_VERSION = 1
"""What `planes_version` is for a single-player task."""
LINEAR_ENCODER = "features"
"""What `encoder` is for a linear policy, which reads no planes."""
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
    channel_ranges: dict[str, list[list[float]]] = field(default_factory=dict)
    """In place of `ranges`, for a KataGo network's trunk: each channel's lowest values, and its highest."""

    @property
    def is_linear(self) -> bool:
        return self.encoder == LINEAR_ENCODER

    def to_json(self) -> str:
        return json.dumps(asdict(self))
