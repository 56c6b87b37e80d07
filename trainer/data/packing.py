"""Trajectories as bytes, with nothing pickled. docs/formats.md has the layout."""

import io
import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.trainer.data.trajectories import STEP, StoredTrajectory, Supply, Trajectory

Kind = TypeVar("Kind", bound=Trajectory[Any])

STORED_STEP = np.dtype([column for column in STEP.descr if column[0] != "mover"])
"""The movers follow from the moves."""


def _converted(steps: Array, dtype: np.dtype[np.void]) -> Array:
    """Column by column. One that `steps` lack is zero."""
    converted = np.zeros(len(steps), dtype)
    for column in set(steps.dtype.names or ()) & set(dtype.names or ()):
        converted[column] = steps[column]
    return converted


def _compressed(frames: list[Array]) -> Array:
    """NumPy's own compression has no setting for speed."""
    plain = io.BytesIO()
    np.save(plain, np.stack(frames))
    return np.frombuffer(zlib.compress(plain.getbuffer(), 1), np.uint8)


def pack(trajectories: Sequence[Trajectory[Any]], notes: Any = None) -> bytes:
    """An .npz file of `trajectories` and of any JSON `notes`."""
    games = [
        [each.opening.to_json(), each.restarted, len(each.steps), each.details(), each.score]
        for each in trajectories
    ]
    steps = np.concatenate([np.empty(0, STEP), *(each.steps for each in trajectories)])
    policies = np.concatenate([np.empty(0, np.float16), *(each.stored_targets() for each in trajectories)])
    arrays: dict[str, Any] = {
        "index": np.frombuffer(json.dumps({"games": games, "notes": notes}).encode(), np.uint8),
        "steps": _converted(steps, STORED_STEP),
        "policies": policies,
    }
    frames = [frame for each in trajectories for frame in each.stored_frames()]
    if frames:
        arrays["frames"] = _compressed(frames)
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


@contextmanager
def _opened(content: bytes, name: str) -> Iterator[Any]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            yield file
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise FupanError(f"{name} is damaged: {error}") from error


def unpack(content: bytes, kind: type[Kind], name: str = "a worker's checkpoint") -> tuple[list[Kind], Any]:
    """The trajectories, which are of this `kind`, and the notes. `name` is for messages."""
    with _opened(content, name) as file:
        index = json.loads(file["index"].tobytes())
        steps = Supply(_converted(file["steps"], STEP))
        policies = Supply(file["policies"])
        frames = Supply(
            np.load(io.BytesIO(zlib.decompress(file["frames"]))) if "frames" in file else np.empty(0)
        )
        trajectories = [
            kind.restored(
                StoredTrajectory(opening, restarted, steps.take(length), score, details, policies, frames)
            )
            for opening, restarted, length, details, score in index["games"]
        ]
        return trajectories, index["notes"]
