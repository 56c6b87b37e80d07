"""What a self-play worker gives back."""

from typing import Any, NamedTuple, Self

from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import Trajectory


class SelfPlayResult(NamedTuple):
    """One worker's play, and the state that it left the worker in."""

    worker: int
    states: int
    """The moves that it made."""
    episodes: list[Trajectory[Any]]
    """The games that ended."""
    buffer: list[Entry]
    """What its regret buffer holds now."""
    evicted: list[Entry]
    seconds: float
    snapshot: bytes
    """All that a new worker needs to go on from here."""

    def followed_by(self, later: Self) -> Self:
        """This result and the same worker's next, as one."""
        return later._replace(
            states=self.states + later.states,
            episodes=self.episodes + later.episodes,
            evicted=self.evicted + later.evicted,
            seconds=self.seconds + later.seconds,
        )

    def packed(self) -> bytes:
        """All but the snapshot, in the layout of a replay file."""
        notes = {
            "worker": self.worker,
            "states": self.states,
            "buffer": [entry.to_json() for entry in self.buffer],
            "evicted": [entry.to_json() for entry in self.evicted],
            "seconds": self.seconds,
        }
        return pack(self.episodes, notes)

    @classmethod
    def unpacked(cls, content: bytes, snapshot: bytes, kind: type[Trajectory[Any]]) -> Self:
        episodes, notes = unpack(content, kind)
        buffer = [Entry.from_json(entry, kind.start_type) for entry in notes["buffer"]]
        evicted = [Entry.from_json(entry, kind.start_type) for entry in notes["evicted"]]
        return cls(notes["worker"], notes["states"], episodes, buffer, evicted, notes["seconds"], snapshot)
