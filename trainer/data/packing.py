"""Games and stretches as bytes, with nothing pickled. docs/formats.md has the layout."""

import io
import json
import zlib
from collections.abc import Sequence
from typing import Any
from zipfile import BadZipFile

import numpy as np

from fupan.engine.system.errors import FupanError
from fupan.trainer.data.trajectories import STEP, Episode, Played, Sighting, Stretch, start_from_json


def _particulars(played: Played) -> Any:
    if isinstance(played, Episode):
        return played.sightings
    assert isinstance(played, Stretch)
    facts = {name: getattr(played, name) for name in ("discount", "horizon", "tail")}
    counts = {"frames": len(played.frames), "actions": played.policies.shape[1]}
    return facts | counts | {"best": played.best and played.best.to_json()}


def pack(episodes: Sequence[Played], notes: Any = None) -> bytes:
    """An .npz file of `episodes` and of any JSON `notes`."""
    games = [
        [game.opening.to_json(), game.restarted, len(game.steps), _particulars(game), game.score]
        for game in episodes
    ]
    arrays: dict[str, Any] = {
        "index": np.frombuffer(json.dumps({"games": games, "notes": notes}).encode(), np.uint8),
        "steps": np.concatenate([np.empty(0, STEP), *(game.steps for game in episodes)]),
        "policies": np.concatenate([np.empty(0, np.float16), *(game.policies.ravel() for game in episodes)]),
    }
    if frames := [frame for game in episodes if isinstance(game, Stretch) for frame in game.frames]:
        np.save(plain := io.BytesIO(), np.stack(frames))
        # NumPy's own compression has no setting for speed.
        arrays["frames"] = np.frombuffer(zlib.compress(plain.getbuffer(), 1), np.uint8)
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def unpack(content: bytes, name: str = "a worker's checkpoint") -> tuple[list[Any], Any]:
    """Episodes or stretches, and the notes."""
    try:
        return _unpack(content)
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise FupanError(f"{name} is damaged: {error}") from error


def _unpack(content: bytes) -> tuple[list[Any], Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        index, stored, policies = json.loads(file["index"].tobytes()), file["steps"], file["policies"]
        frames = list(np.load(io.BytesIO(zlib.decompress(file["frames"])))) if "frames" in file else []
    steps, episodes = np.zeros(len(stored), STEP), list[Played]()
    for column in stored.dtype.names:  # A column that the file lacks is zero.
        steps[column] = stored[column]
    for start, restarted, length, more, score in index["games"]:
        opening = start_from_json(start)
        width = more.pop("actions") if isinstance(more, dict) else opening.rules.moves
        shared = (
            opening,
            restarted,
            steps[:length],
            policies[: length * width].reshape(length, width),
            score,
        )
        steps, policies = steps[length:], policies[length * width :]
        if isinstance(more, dict):
            count, best = more.pop("frames"), more.pop("best")
            episodes.append(Stretch(*shared, frames[:count], best=best and start_from_json(best), **more))
            frames = frames[count:]
        else:
            episodes.append(
                Episode(*shared, [Sighting(ply, tuple(line), *rest) for ply, line, *rest in more])
            )
    return episodes, index["notes"]
