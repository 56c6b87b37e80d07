"""From what the user asked for to the back ends that a model is tried on, and their device."""

from typing import NamedTuple

from fupan.engine.inference.backends import FOR_A_GPU, REFERENCE, Graph, check_backend, gpu_backends
from fupan.engine.inference.feeding import FedOutputs, FeederAddress
from fupan.engine.inference.model import Model
from fupan.engine.inference.runner import Outputs, ProbeMaker, Runner
from fupan.engine.inference.trial import ranked_backends
from fupan.engine.system.devices import CPU, asked_device, kind_of, nvidia_gpus, why_absent
from fupan.engine.system.errors import FupanError

FED_FOR_A_BOARD = ["torch-fp16", "torch"]
"""There is no trial for a feeder: only these have a batch ready on the GPU while another runs."""
FED_FOR_A_TASK = ["torch"]
"""A task's values come in any units, so they keep single precision."""


class Choice(NamedTuple):
    """How a model's graphs are to run."""

    backends: list[str]
    device: str
    """For those of the back ends that take one."""
    threads: int
    feeder: FeederAddress | None

    def outputs(self, graph: Graph, probe: ProbeMaker | None = None) -> Outputs:
        if self.feeder:
            return FedOutputs(graph, self.backends, probe, self.device, self.feeder)
        return Runner(graph, self.backends, self.threads, probe, self.device)


def choose(model: Model, backend: str, device: str, threads: int, feeder: FeederAddress | None) -> Choice:
    device = asked_device(device)
    if not feeder and (absent := why_absent(device)):
        raise FupanError(f"cannot run on {device}: {absent}")
    if check_backend(backend) != "auto":
        return Choice([backend], device_for(backend, device), threads, feeder)
    if feeder:
        backends = FED_FOR_A_TASK if model.info.task else FED_FOR_A_BOARD
        return Choice(backends, device_for(backends[0], device), threads, feeder)
    backends = _for_a_task(device) if model.info.task else ranked_backends(model, threads, device)
    return Choice(backends, "cuda" if device == "auto" else device, threads, None)


def device_for(backend: str, device: str) -> str:
    """Where `backend` runs, if the user asks for `device`, which may be auto."""
    if backend not in FOR_A_GPU:
        return CPU
    kinds = FOR_A_GPU[backend]
    if device == "auto":
        return CPU if CPU in kinds and not nvidia_gpus() else "cuda"
    if kind_of(device) not in kinds:
        raise FupanError(f"the {backend} back end runs only on an NVIDIA GPU, and not on {device}")
    return device


def _for_a_task(device: str) -> list[str]:
    """Small dense layers are bound by the cost of a call, so a GPU runs them only if it was asked for."""
    installed = [] if device == "auto" else gpu_backends(device)
    return [name for name in ("torch", "cuda") if name in installed] or [REFERENCE]
