"""The line to the controller. A thread reads ahead, so that a search can see what is waiting."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from fupan.engine.system.errors import FupanError, printable
from fupan.gtp.identity import IDENTITY
from fupan.gtp.protocol import Command, parse_line, response
from fupan.gtp.streams import read_lines

# Stand-ins for what is no command. No name can have a space in it.
TOO_LONG = Command("", "too long", [])
INTERRUPT = Command("", "# interrupt", [])
END = Command("", "the end", [])

ENDLESS = ("lz-analyze", "kata-analyze")
"""The commands that run until the next line comes, even an empty one."""


def parse_lines(incoming: BinaryIO) -> Iterator[Command]:
    analysing = False
    for line in read_lines(incoming):
        command = TOO_LONG if line is None else parse_line(line.decode(errors="surrogateescape"))
        if command:
            yield command
        elif analysing or (line and line.strip() == INTERRUPT.name.encode()):
            yield INTERRUPT
        analysing = command is not None and command.name in ENDLESS


class Channel:
    """Until a command needs the engine, the reading thread itself answers those that do not."""

    def __init__(self, incoming: BinaryIO, outgoing: BinaryIO) -> None:
        self._incoming = incoming
        self._outgoing = outgoing
        self._queue: queue.Queue[Command] = queue.Queue(maxsize=64)
        self._streaming = False
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        engine_needed = False
        with suppress(OSError, ValueError):
            for command in parse_lines(self._incoming):
                engine_needed |= command.name not in IDENTITY
                if engine_needed:
                    self._queue.put(command)
                else:
                    self.answer(command, partial(IDENTITY[command.name], command.arguments))
        self._queue.put(END)

    def commands(self) -> Iterator[Command]:
        """Those that need the engine, as they come, until the input ends."""
        while (command := self._queue.get()) is not END:
            if command is not INTERRUPT:
                yield command

    def waiting(self) -> Command | None:
        """What comes next, if it has arrived."""
        return self._queue.queue[0] if self._queue.queue else None

    def interrupted(self) -> bool:
        return self.waiting() is INTERRUPT

    def answer(self, command: Command, work: Callable[[], str]) -> None:
        try:
            text = work()
            success = True
        except FupanError as error:
            text = printable(str(error))
            success = False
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
