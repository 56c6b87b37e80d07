"""The cache of converted KataGo networks, in which each is known by the content of its file."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from fupan.engine.inference.metadata import ModelInfo
from fupan.engine.katago.file import check_size
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import cache_folder

log = logging.getLogger(__name__)


def _converter_digest() -> str:
    """Of the code that converts, so that what another release made is made again."""
    here = Path(__file__).parent
    sources = [here / "conversion.py", here / "calibration.py", *sorted(here.parent.glob("katago/*.py"))]
    sources.append(here.parent / "encoders" / "katago.py")
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


class CachedConversion:
    """One network's place in the cache."""

    def __init__(self, network: Path) -> None:
        check_size(network)
        self._network = network
        with network.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        self._origin = {"converted_from": digest, "converter": _converter_digest()}
        self._path = cache_folder() / "katago" / f"{digest[:16]}.onnx"

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Wait for any other process that is converting this network."""
        with ExitStack() as held:
            with suppress(OSError):  # Nothing can be kept in such a cache, so there is nothing to wait for.
                self._path.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(filelock.FileLock(self._path.with_suffix(".lock")))
            yield

    def read(self) -> bytes:
        return self._path.read_bytes()

    def is_current(self, info: ModelInfo) -> bool:
        return self._origin.items() <= info.training.items()

    def make(self) -> bytes:
        """Convert the network, and keep the result if that can be done."""
        from fupan.engine.inference.conversion import convert  # which takes a while to import

        content = convert(self._network, self._origin)
        try:
            write_atomically(self._path, content)
        except OSError as error:
            log.warning("cannot keep the converted network in %s: %s", self._path.parent, error.strerror)
        return content
