"""Where self-play's networks run: in each worker on its own core, or in one feeder for all of them."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from fupan.engine.encoders import sample_states
from fupan.engine.inference import Model, NetworkEvaluator
from fupan.engine.inference.backends import FOR_A_GPU
from fupan.engine.inference.choice import device_for
from fupan.engine.inference.feeding import Feeder, FeederAddress
from fupan.engine.inference.runner import describe_outputs
from fupan.engine.system.devices import CPU, DeviceError, asked_device, describe_device
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import Placement, domain_of
from fupan.trainer.selfplay.teaching import Teaching

log = logging.getLogger(__name__)


def _needs_a_feeder(settings: Settings, training_device: str) -> bool:
    backend = settings.selfplay.backend
    return training_device != CPU if backend == "auto" else backend in FOR_A_GPU


@contextmanager
def local_placement(
    settings: Settings, training_device: str, feeder: FeederAddress | None = None
) -> Iterator[Placement]:
    """For workers on this machine. If they need a feeder and are given none, one runs meanwhile."""
    backend = settings.selfplay.backend
    if not _needs_a_feeder(settings, training_device):
        yield Placement(backend, CPU)
        return
    # ONNX Runtime may have a GPU where torch has none.
    follows_torch = backend == "auto" or CPU in FOR_A_GPU[backend]
    device = training_device if follows_torch else device_for(backend, asked_device(settings.device))
    with ExitStack() as running:
        yield Placement(backend, device, feeder or running.enter_context(Feeder()).address)


def cluster_placement(settings: Settings) -> Placement:
    """Each Ray worker runs its own networks, on a GPU if it has a share of one."""
    backend = settings.selfplay.backend
    return Placement(backend, "auto" if settings.selfplay.gpu_share or backend in FOR_A_GPU else CPU)


def announced(
    placement: Placement,
    settings: Settings,
    training_device: str,
    model: Model,
    teaching: Teaching | None = None,
) -> Placement:
    """Log what a run works on. Returns `placement`, or the CPU if the feeder cannot run these networks."""
    try:
        account = _account(placement, settings, model, teaching)
    except DeviceError as error:
        log.warning("%s; self-play goes on without it", error)
        placement = Placement("auto", CPU)
        account = _account(placement, settings, model, teaching)
    log.info("training on %s; %s", describe_device(training_device), account)
    return placement


def _account(placement: Placement, settings: Settings, model: Model, teaching: Teaching | None) -> str:
    """A feeder is given a position of each network, since only that shows which back end it takes."""
    domain = domain_of(settings, placement=placement)
    evaluator = domain.evaluator(model)
    if placement.feeder:
        evaluator.outputs(domain.input_format().examples[:1])
    account = f"self-play with {describe_outputs(evaluator.outputs)}"
    if not teaching:
        return account
    teacher = NetworkEvaluator(teaching.teacher, **placement._asdict())
    if placement.feeder:
        teacher(sample_states(settings.game.rules, 1))
    return f"{account}, the teacher with {teacher.outputs.backend}"
