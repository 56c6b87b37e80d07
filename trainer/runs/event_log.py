"""The metrics as a TensorBoard log, written in the caller's thread so that a full disk fails there."""

import time
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from fupan.trainer.runs.run import Metrics


class TensorBoardLog:
    def __init__(self, folder: Path, history: list[Metrics]) -> None:
        """It starts afresh from `history`, so that it has each finished iteration exactly once."""
        folder.mkdir(exist_ok=True)
        for earlier in folder.glob("events.out.tfevents.*.fupan"):
            earlier.unlink()
        self._path = folder / f"events.out.tfevents.{time.time_ns()}.fupan"
        self.add(*history)

    def add(self, *lines: Metrics) -> None:
        with self._path.open("ab") as file:
            for line in lines:
                values = [
                    Summary.Value(tag=key, simple_value=each)
                    for key, each in line.items()
                    if not isinstance(each, str)
                ]
                event = Event(wall_time=time.time(), step=line["iteration"], summary=Summary(value=values))
                RecordWriter(file).write(event.SerializeToString())
