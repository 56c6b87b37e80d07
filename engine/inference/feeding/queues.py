"""Which of the waiting requests go to the GPU, and when."""

from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from fupan.engine.inference.backends.batching import BatchedForward, Pending
from fupan.engine.inference.feeding.protocol import DONE, Mailbox, Order, Terms
from fupan.engine.inference.runner import Runner
from fupan.engine.system.devices import describe_device, is_out_of_memory
from fupan.engine.system.errors import first_line

GROUPS = 3
"""The clients take turns in so many groups: one is evaluated, one is queued behind it, and one searches."""
MOST_IN_FLIGHT = 2


class Request(NamedTuple):
    """A client's batch, which lies in its mailbox."""

    connection: Connection
    mailbox: Mailbox
    positions: int

    def answer(self, message: bytes) -> None:
        with suppress(OSError):  # The client has died, which the feeder learns when it next listens.
            self.connection.send_bytes(message)


class Flight(NamedTuple):
    """Requests that the GPU has been given, as one batch."""

    requests: list[Request]
    pending: Pending


class NetworkQueue:
    """One graph on the GPU, with the requests of all the clients that use it."""

    def __init__(self, order: Order, runner: Runner) -> None:
        forward = runner.forward_for(order.shape)
        assert isinstance(forward, BatchedForward)
        self.terms = Terms(runner.backend, forward.layout, forward.largest_batch)
        self.clients = 0
        self.waiting: deque[Request] = deque()
        self._runner = runner  # The back end is ours for as long as this lives.
        self._forward = forward
        self._in_flight: deque[Flight] = deque()

    @property
    def is_busy(self) -> bool:
        return bool(self.waiting or self._in_flight)

    def advance(self) -> int:
        """Keep the GPU supplied, hand out a batch that it has finished, and count that one's positions."""
        has_landed = self._in_flight and self._in_flight[0].pending.is_done()
        landed = self._in_flight.popleft() if has_landed else None
        if self._should_start():
            self._start(self._take_group())
        return _hand_out(landed) if landed else 0

    @property
    def _group_size(self) -> int:
        return max(1, round(self.clients / GROUPS))

    def _should_start(self) -> bool:
        """An idle GPU takes whatever there is. Behind a batch, only a whole group is worth queueing."""
        if not self._in_flight:
            return bool(self.waiting)
        return len(self._in_flight) < MOST_IN_FLIGHT and len(self.waiting) >= self._group_size

    def _take_group(self) -> list[Request]:
        """Not everyone who waits, or they would all search at once, while the GPU has nothing to do."""
        most = max(self._group_size, len(self.waiting) // 2)
        group = [self.waiting.popleft()]
        room = self.terms.largest_batch - group[0].positions
        while self.waiting and len(group) < most and self.waiting[0].positions <= room:
            group.append(self.waiting.popleft())
            room -= group[-1].positions
        return group

    def _start(self, group: list[Request]) -> None:
        try:
            pending = self._forward.start([request.mailbox.inputs[: request.positions] for request in group])
        except Exception as error:  # The libraries' errors have no common base.
            for request in group:
                request.answer(self._describe(error).encode())
        else:
            self._in_flight.append(Flight(group, pending))

    def _describe(self, error: Exception) -> str:
        device = describe_device(self._runner.device)
        if is_out_of_memory(error):
            return (
                f"self-play ran out of memory on {device}; "
                "lower selfplay.workers, or in a new folder selfplay.parallel_games"
            )
        return f"the {self.terms.backend} back end failed on {device} ({first_line(error)})"


def _hand_out(flight: Flight) -> int:
    start = 0
    for request in flight.requests:
        request.mailbox.rows[: request.positions] = flight.pending.rows[start : start + request.positions]
        request.answer(DONE)
        start += request.positions
    return start
