"""The evaluator that asks a network."""

import copy
from functools import partial

from fupan.engine.games.symmetry import IDENTITY
from fupan.engine.inference.backends import Shape
from fupan.engine.inference.cache import Cache
from fupan.engine.inference.choice import choose
from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.inference.model import Model
from fupan.engine.inference.runner import Runner, describe_outputs
from fupan.engine.inference.vetting import Probe, probe_planes
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import CPU
from fupan.engine.system.machine import usable_threads

CACHE_BYTES = 24 << 20


def probe_for(model: Model, shape: Shape) -> Probe:
    """What a back end is vetted on, for inputs of [planes, rows, columns]."""
    return Probe.of(model.graph, probe_planes(model.encoder, shape[1:]))


class NetworkEvaluator:
    """Evaluates a game's states, of any size, with a model."""

    def __init__(
        self,
        model: Model,
        *,
        backend: str = "auto",
        threads: int = 1,
        cache: bool = True,
        device: str = "auto",
        feeder: FeederAddress | None = None,
    ) -> None:
        """With a `feeder`, that process runs the network."""
        self.model = model
        self.threads = usable_threads(threads)
        self._encoder = model.encoder
        self._choice = choose(model, backend, device, self.threads, feeder)
        self.outputs = self._choice.outputs(model.graph, partial(probe_for, model))
        """From input planes to each head's output."""
        self._cache = Cache(CACHE_BYTES if cache else 0)

    @property
    def backend(self) -> str:
        return self.outputs.backend

    @property
    def on_gpu(self) -> bool:
        return self.outputs.device != CPU

    @property
    def description(self) -> str:
        """The back end and its device, for a sentence. The first evaluation may change them."""
        return describe_outputs(self.outputs)

    def __call__(self, states: Array) -> Evaluation:
        views = self._encoder.views(int(states["size"][0]))[IDENTITY]
        return self._cache.evaluate(states, self._encoder.encode(states), views, self.outputs)

    def twin(self, threads: int) -> "NetworkEvaluator":
        """One that another thread may call meanwhile, on the CPU. It shares the cache and the back end."""
        twin = copy.copy(self)
        twin.threads = threads
        twin.outputs = Runner(self.model.graph, [self.backend], threads)
        return twin

    def ownership(self, states: Array) -> Array | None:
        """[states, points] in [-1, 1] for the side to move, if the model has that head."""
        return self._head("ownership", states) if "ownership" in self.model.info.heads else None

    def exploration(self, states: Array) -> Array:
        """[states, moves]: the logits of the policy that cross-entropy exploration trains."""
        return self._head("explore", states)

    def _head(self, name: str, states: Array) -> Array:
        outputs = self.outputs(self._encoder.encode(states))
        return self._encoder.decode(states, outputs[name])
