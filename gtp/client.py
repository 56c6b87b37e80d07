"""Driving another program over GTP."""

import os
import queue
import re
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Self

from fupan.engine.system.errors import FupanError, printable
from fupan.gtp.protocol import MAX_LINE, GtpError

# Runs beside each engine. Its input closes when this process ends, even by kill -9.
GUARD = "import os, sys; sys.stdin.read(); os.killpg(int(sys.argv[1]), 9)"


class EngineFailure(FupanError):
    """The engine can no longer be trusted. `kind` is crash, hang, noise, illegal or refusal."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(printable(detail))
        self.kind = kind


class GtpClient:
    """An engine's process. It gets no shell, and it ends with this one, together with all that it started."""

    def __init__(self, command: Sequence[str], timeout: float = 120) -> None:
        self.timeout = timeout
        self._greeted = False
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            raise FupanError(f"cannot start {printable(command[0])}: {error.strerror}") from error
        self._guard = None
        if os.name == "posix":
            guard = [sys.executable, "-I", "-S", "-c", GUARD, str(self._process.pid)]
            self._guard = subprocess.Popen(
                guard, stdin=pipe, stderr=subprocess.DEVNULL, start_new_session=True
            )
        self._lines: queue.Queue[bytes] = queue.Queue(maxsize=256)
        self._complaints: deque[bytes] = deque(maxlen=1)
        self._closed = threading.Event()
        threading.Thread(target=self._read_output, args=(self._process.stdout,), daemon=True).start()
        self._listener = threading.Thread(target=self._read_errors, args=(self._process.stderr,), daemon=True)
        self._listener.start()

    def _read_output(self, stream: IO[bytes]) -> None:
        with stream:
            line = None
            while line != b"":
                line = stream.readline(MAX_LINE)
                while not self._closed.is_set():  # A flood of output waits for its reader.
                    with suppress(queue.Full):
                        self._lines.put(line, timeout=0.1)
                        break

    def _read_errors(self, stream: IO[bytes]) -> None:
        with stream:
            while line := stream.readline(4096):
                if line.strip():
                    self._complaints.append(line)

    def ask(self, command: str) -> str:
        """The answer's text. Raises GtpError if the engine refuses, and EngineFailure if it breaks down."""
        assert self._process.stdin
        with suppress(OSError, ValueError):  # A dead engine shows itself below.
            self._process.stdin.write(printable(command).encode() + b"\n")
            self._process.stdin.flush()
        deadline = time.monotonic() + self.timeout
        head, first_line = self._head_of_answer(command, deadline)
        lines = [first_line]
        length = 0
        while line := self._line(command, deadline):
            lines.append(line)
            length += len(line)
            if length > MAX_LINE:
                raise EngineFailure("noise", f"its answer to {command!r} had no end")
        text = "\n".join(lines).strip()
        if head == "?":
            raise GtpError(text)
        return text

    def _head_of_answer(self, command: str, deadline: float) -> tuple[str, str]:
        """Its = or ?, and the rest of that line."""
        while True:
            line = self._line(command, deadline)
            if head := re.match(r"([=?])[0-9]*(\s|$)", line):
                self._greeted = True
                return head[1], line[head.end() :]
            if line and self._greeted:  # Before its first answer, an engine may print a banner.
                raise EngineFailure("noise", f"it answered {command!r} with {line[:80]!r}")

    def _line(self, command: str, deadline: float) -> str:
        line = None
        while line is None and not self._closed.is_set() and time.monotonic() < deadline:
            with suppress(queue.Empty):
                line = self._lines.get(timeout=0.1)
        if line is None:
            raise EngineFailure("hang", f"it did not answer {command!r} within {self.timeout:g} s")
        if not line:
            self._listener.join(0.5)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.5)
            said = b"".join(self._complaints.copy()).decode(errors="replace").strip()[:200]
            detail = f"it ended at {command!r} with status {self._process.returncode}"
            raise EngineFailure("crash", f"{detail}; its last words were {said!r}" if said else detail)
        return line.decode(errors="replace").rstrip()

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        assert self._process.stdin
        with suppress(OSError, ValueError), self._process.stdin as commands:
            commands.write(b"quit\n")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
        if self._guard:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._guard.kill()
            self._guard.communicate()
        self._process.kill()
        self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
