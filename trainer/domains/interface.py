"""All that differs between training on a board, in a task and from a teacher."""

from abc import ABC, abstractmethod
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from fupan.engine.inference import Model, NetworkEvaluator
from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.engine.search import Search
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.sgf_openings import SgfOpenings
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.replay import Reanalyser, Replay
from fupan.trainer.replay.reanalyser import TREES
from fupan.trainer.replay.store import ReplayStore
from fupan.trainer.selfplay import Actor

if TYPE_CHECKING:  # A self-play worker never loads torch.
    from torch import nn


class InputFormat(NamedTuple):
    """What a model file must know of the network's input."""

    examples: Array
    """A batch, to trace the network with."""
    any_size: bool
    """Whether it is a board, of any rows and columns."""
    metadata: dict[str, Any]
    """The fields of `ModelInfo` that describe it."""


class Placement(NamedTuple):
    """Where networks are evaluated, as an evaluator's arguments."""

    backend: str
    device: str
    feeder: FeederAddress | None = None


class Domain(ABC):
    """Makes the parts of a run. A `size` is that of an iteration's board."""

    trajectory_type: ClassVar[type[Trajectory[Any]]]
    store_type: ClassVar[type[ReplayStore]]

    def __init__(self, settings: Settings, placement: Placement | None = None) -> None:
        self.settings = settings
        self.placement = placement or Placement(settings.selfplay.backend, settings.device)

    def replay(self) -> Replay:
        return Replay(self.settings, self.store_type)

    def reanalyser(self, model: Model, simulations: int, rng: np.random.Generator) -> Reanalyser:
        return Reanalyser(partial(self._search, model, rng, simulations, TREES), simulations)

    def network(self) -> "nn.Module":
        """An untrained one."""
        from fupan.trainer.networks.muzero import Projector

        network = self._network()
        if self.settings.loss.consistency:
            network.projector = Projector(self.settings.network.channels)
        return network

    def metrics(self, trajectories: list[Any]) -> dict[str, float]:
        """What an iteration's trajectories say beyond the metrics of every run."""
        return {}

    @abstractmethod
    def check_playable(self) -> None:
        """Raise FupanError if the game or task cannot be played on this machine."""

    @abstractmethod
    def input_format(self) -> InputFormat: ...

    @abstractmethod
    def evaluator(self, model: Model) -> NetworkEvaluator | LearnedTaskModel: ...

    @abstractmethod
    def actor(self, size: int, rng: np.random.Generator) -> Actor[Any]: ...

    @abstractmethod
    def openings(self, path: Path) -> SgfOpenings:
        """The records that `--openings` names."""

    @abstractmethod
    def columns(self, trajectory: Any) -> dict[str, Array]:
        """Its arrays for other programs, beyond those that every trajectory has. A row is a step."""

    @abstractmethod
    def _search(
        self, model: Model, rng: np.random.Generator, simulations: int, trees: int, size: int
    ) -> Search: ...

    @abstractmethod
    def _network(self) -> "nn.Module": ...
