"""The line to the controller. A thread reads ahead, so that a search can see what is waiting."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from fupan.engine.system.errors import FupanError, printable
from fupan.gtp.identity import IDENTITY
from fupan.gtp.protocol import MAX_LINE, Command, parse_line, response

# Stand-ins for what is no command. No name can have a space in it.
TOO_LONG, INTERRUPT, END = (Command("", name, []) for name in ("too long", "# interrupt", "the end"))


class Request(NamedTuple):
    command: Command
    arrived: float


class Channel:
    def __init__(self, incoming: BinaryIO, outgoing: BinaryIO) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._requests: queue.Queue[Request] = queue.Queue(maxsize=64)
        self._streaming = False
        threading.Thread(target=self._read, daemon=True).start()

    def _commands(self) -> Iterator[Command]:
        while line := self._incoming.readline(MAX_LINE + 1):
            if len(line) > MAX_LINE:
                yield TOO_LONG
                while line and not line.endswith(b"\n"):
                    line = self._incoming.readline(MAX_LINE)
            elif command := parse_line(line.decode(errors="surrogateescape")):
                yield command
            elif line.strip() == INTERRUPT.name.encode():
                yield INTERRUPT

    def _read(self) -> None:
        engine_needed = False
        with suppress(OSError, ValueError):
            for command in self._commands():
                engine_needed |= command.name not in IDENTITY
                if engine_needed:
                    self._requests.put(Request(command, time.monotonic()))
                else:
                    self.answer(command, lambda: IDENTITY[command.name](command.arguments))  # noqa: B023
        self._requests.put(Request(END, time.monotonic()))

    def requests(self) -> Iterator[Request]:
        while (request := self._requests.get()).command is not END:
            if request.command is not INTERRUPT:
                yield request

    def waiting(self) -> Command | None:
        """What comes next, if it has arrived."""
        return self._requests.queue[0].command if self._requests.queue else None

    def answer(self, command: Command, work: Callable[[], str]) -> None:
        try:
            text, success = work(), True
        except FupanError as error:
            text, success = printable(str(error)), False
        if self._streaming:
            self._streaming = False
            self._write(f"{text}\n\n" if text and success else "\n")
        else:
            self._write(response(command, text, success))

    def open_stream(self, command: Command) -> None:
        """Begin an answer whose lines come one by one. Its end is what the command returns."""
        self._streaming = True
        self._write(f"={command.id}\n")

    def stream(self, line: str) -> None:
        self._write(line + "\n")

    def _write(self, text: str) -> None:
        self._outgoing.write(text.encode(errors="replace"))
        self._outgoing.flush()
