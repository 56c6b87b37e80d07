"""What a study's runs train and play on."""

from collections.abc import Iterator
from contextlib import contextmanager

from fupan.engine.inference import Model
from fupan.engine.inference.feeding import FeederAddress
from fupan.trainer.config.settings import Settings


@contextmanager
def shared_feeder(
    settings: Settings, device: str, parent: Model | None = None
) -> Iterator[FeederAddress | None]:
    """One for all the runs, if those with these settings need it. It logs the device and the back end."""
    from fupan.trainer.learning.device import training_device  # Reading a study's file needs no torch.
    from fupan.trainer.learning.untrained import untrained
    from fupan.trainer.workers.placing import announced, local_placement

    if settings.device == "auto":
        settings = settings.model_copy(update={"device": device})
    device = training_device(settings)
    with local_placement(settings, device) as placement:
        yield announced(placement, settings, device, parent or untrained(settings)).feeder
