"""A model: one ONNX file that says what it plays, and the evaluator made from it."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from fupan.engine.compiler import Array
from fupan.engine.errors import FupanError
from fupan.engine.evaluation import Evaluation
from fupan.engine.planes import input_planes, turned_back
from fupan.engine.rules import find_game

MODEL_FORMAT = 1
METADATA_KEY = "fupan"


@dataclass(frozen=True)
class ModelInfo:
    """A model's metadata, kept in the ONNX file as JSON."""

    game: str
    size: int
    """The size that it was trained on. It plays every size."""
    planes_version: int
    heads: list[str]
    training: dict[str, Any] = field(default_factory=dict)
    format: int = MODEL_FORMAT

    def to_json(self) -> str:
        return json.dumps(asdict(self))


def _session(content: bytes, threads: int) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.set_default_logger_severity(4)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    cuda = ["CUDAExecutionProvider"] if Path("/dev/nvidiactl").exists() else []
    return onnxruntime.InferenceSession(content, options, providers=[*cuda, "CPUExecutionProvider"])


@dataclass(frozen=True)
class Model:
    content: bytes
    info: ModelInfo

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
            metadata = _session(content, 1).get_modelmeta().custom_metadata_map
        except Exception as error:  # ONNX Runtime's errors have no common base.
            raise FupanError(f"{name} is truncated or is not an ONNX model") from error
        try:
            stored = json.loads(metadata[METADATA_KEY])
            if stored["format"] > MODEL_FORMAT:
                raise FupanError(f"{name} has model format {stored['format']}; upgrade Fupan to read it")
            info = ModelInfo(**{item.name: stored[item.name] for item in fields(ModelInfo)})
        except (KeyError, TypeError, ValueError) as error:
            raise FupanError(f"{name} is truncated or is not a Fupan model: it lacks our metadata") from error
        if info.planes_version != find_game(info.game).planes_version:
            raise FupanError(f"{name} needs version {info.planes_version} of the input planes; upgrade Fupan")
        return cls(content, info)


class NetworkEvaluator:
    def __init__(self, model: Model, threads: int = 1) -> None:
        self._game, self._heads = find_game(model.info.game), model.info.heads
        self._session = _session(model.content, threads)

    def outputs(self, planes: Array) -> dict[str, Array]:
        return dict(zip(self._heads, self._session.run(self._heads, {"planes": planes}), strict=True))

    def __call__(self, states: Array) -> Evaluation:
        outputs = self.outputs(input_planes(self._game, states))
        absent = np.zeros(len(states), np.float32)
        scalars = (outputs.get(head, absent) for head in Evaluation._fields[1:])
        return Evaluation(turned_back(states, outputs["policy"]), *scalars)
