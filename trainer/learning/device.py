"""The device that a run's optimiser works on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from fupan.engine.inference.backends.pytorch.forwards import why_unusable
from fupan.engine.system.devices import (
    CPU,
    DeviceError,
    asked_device,
    describe_device,
    is_out_of_memory,
    nvidia_gpus,
)
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.settings import Settings

log = logging.getLogger(__name__)


def training_device(settings: Settings) -> str:
    device = asked_device(settings.device)
    if device == "auto":
        return _automatic_device()
    if reason := why_unusable(device):
        raise FupanError(f"cannot train on {device}: {reason}")
    return device


@cache
def _automatic_device() -> str:
    reason = why_unusable("cuda")
    if reason and nvidia_gpus():
        log.warning("not training on %s, since %s", describe_device("cuda"), reason)
    return CPU if reason else "cuda"


@contextmanager
def minding_memory(device: str) -> Iterator[None]:
    """If torch runs out of it meanwhile, say what to lower."""
    try:
        yield
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        raise DeviceError(
            f"the optimiser ran out of memory on {describe_device(device)}; "
            "lower optimizer.batch_size, or in a new folder network.channels"
        ) from error
