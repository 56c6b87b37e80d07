"""The metrics as a TensorBoard log, written in the caller's thread so that a full disk fails there."""

import time
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from fupan.engine.system.files import remove_if_possible
from fupan.trainer.runs.run import Metrics


def _event(metrics: Metrics) -> bytes:
    numbers = {name: value for name, value in metrics.items() if not isinstance(value, str)}
    summary = Summary(value=[Summary.Value(tag=name, simple_value=value) for name, value in numbers.items()])
    return bytes(Event(wall_time=time.time(), step=metrics["iteration"], summary=summary).SerializeToString())


class TensorBoardLog:
    """An event file with a scalar for each metric of each iteration."""

    def __init__(self, folder: Path, history: list[Metrics]) -> None:
        """It starts afresh from `history`, so that it has each finished iteration exactly once."""
        folder.mkdir(exist_ok=True)
        for earlier in folder.glob("events.out.tfevents.*.fupan"):
            remove_if_possible(earlier)
        self._path = folder / f"events.out.tfevents.{time.time_ns()}.fupan"
        self.add(*history)

    def add(self, *iterations: Metrics) -> None:
        with self._path.open("ab") as file:
            writer = RecordWriter(file)
            for metrics in iterations:
                writer.write(_event(metrics))
