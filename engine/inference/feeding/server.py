"""The feeder's process. It has one thread, which sleeps only while no client waits for anything."""

import ctypes
import os
import selectors
import socket
from collections.abc import Callable
from functools import partial
from multiprocessing import AuthenticationError
from multiprocessing.connection import Connection, answer_challenge, deliver_challenge

from fupan.engine.inference.feeding.protocol import DONE, Mailbox, Order
from fupan.engine.inference.feeding.queues import NetworkQueue, Request
from fupan.engine.inference.runner import Runner
from fupan.engine.system.errors import FupanError


def serve(parent: Connection, listener: socket.socket, key: bytes, evaluated: ctypes.c_int64) -> None:
    """The process's whole life. It counts the positions that it has `evaluated`."""
    os.environ["OMP_NUM_THREADS"] = "1"  # torch's idle threads would spin on the workers' cores.
    server = Server(listener, key)
    while True:
        evaluated.value += server.step()


class Server:
    """Each client has a connection, and those with equal orders share a queue."""

    def __init__(self, listener: socket.socket, key: bytes) -> None:
        self._listener = listener
        self._key = key
        self._queues: dict[Order, NetworkQueue] = {}
        self._selector = selectors.DefaultSelector()
        self._selector.register(listener, selectors.EVENT_READ, self._admit)

    def step(self) -> int:
        """Returns how many positions it has handed out."""
        is_busy = any(queue.is_busy for queue in self._queues.values())
        for ready, _ in self._selector.select(0 if is_busy else None):
            on_ready: Callable[[], None] = ready.data
            on_ready()
        return sum(queue.advance() for queue in self._queues.values())

    def _admit(self) -> None:
        accepted, _ = self._listener.accept()
        connection = Connection(accepted.detach())
        try:
            deliver_challenge(connection, self._key)
            answer_challenge(connection, self._key)
            self._take_order(connection, connection.recv())
        except (EOFError, OSError, AuthenticationError):  # The client has died.
            connection.close()

    def _take_order(self, connection: Connection, order: Order) -> None:
        try:
            queue = self._queues.get(order) or self._new_queue(connection, order)
        except FupanError as error:
            connection.send(str(error))
            return
        connection.send(queue.terms)
        mailbox = Mailbox(order, queue.terms, connection.recv())
        connection.send_bytes(DONE)
        self._queues[order] = queue
        queue.clients += 1
        self._selector.register(
            connection, selectors.EVENT_READ, partial(self._hear, connection, mailbox, order)
        )

    def _new_queue(self, connection: Connection, order: Order) -> NetworkQueue:
        connection.send(None)
        graph, probe = connection.recv()
        probe_maker = (lambda shape: probe) if probe else None
        return NetworkQueue(
            order, Runner(graph, order.backends, 1, probe_maker, order.device, or_reference=False)
        )

    def _hear(self, connection: Connection, mailbox: Mailbox, order: Order) -> None:
        try:
            count = int.from_bytes(connection.recv_bytes())
        except (EOFError, OSError):
            self._dismiss(connection, order)
        else:
            self._queues[order].waiting.append(Request(connection, mailbox, count))

    def _dismiss(self, connection: Connection, order: Order) -> None:
        """A network that has lost its last client becomes a spare, for the next weights."""
        self._selector.unregister(connection)
        connection.close()
        self._queues[order].clients -= 1
        if not self._queues[order].clients:
            del self._queues[order]
