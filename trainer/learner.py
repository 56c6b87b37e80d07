"""The network with its optimiser."""

from collections.abc import Iterable

import safetensors.torch
import torch

from fupan.engine.errors import FupanError
from fupan.trainer.losses import losses
from fupan.trainer.network import Network
from fupan.trainer.replay import Batch
from fupan.trainer.settings import OptimizerSettings, Settings


class DivergedError(FupanError):
    """The loss is no longer a finite number."""


def _optimizer(network: Network, settings: OptimizerSettings) -> torch.optim.Optimizer:
    rate, decay = settings.learning_rate, settings.weight_decay
    if settings.name == "sgd":
        return torch.optim.SGD(network.parameters(), rate, settings.momentum, weight_decay=decay)
    return torch.optim.AdamW(network.parameters(), rate, (settings.momentum, 0.99), weight_decay=decay)


class Learner:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(settings.seed)
            network = Network(settings.game.rules.game, settings.network, settings.control.method == "rgsc")
        self.network = network.to(self.device)
        self.optimizer = _optimizer(self.network, settings.optimizer)

    def learn(self, batches: Iterable[Batch]) -> dict[str, float]:
        """Take a step on each batch, and return the mean of each loss."""
        self.network.train()
        steps = [self._step(batch) for batch in batches]
        return {name: sum(step[name] for step in steps) / len(steps) for name in (steps[0] if steps else ())}

    def _step(self, batch: Batch) -> dict[str, float]:
        tensors = {name: torch.from_numpy(array).to(self.device) for name, array in batch._asdict().items()}
        terms = losses(self.network(tensors["planes"]), tensors, self.settings.loss)
        total = torch.stack([getattr(self.settings.loss, name) * term for name, term in terms.items()]).sum()
        if not total.isfinite():
            raise DivergedError("the loss is not finite")
        self.optimizer.zero_grad()
        total.backward()
        self.optimizer.step()
        return {name: term.item() for name, term in terms.items()}

    def save(self) -> bytes:
        tensors = {f"network/{name}": tensor for name, tensor in self.network.state_dict().items()}
        for name, parameter in self.network.named_parameters():
            state = self.optimizer.state.get(parameter, {})
            tensors |= {f"optimizer/{name}/{key}": tensor for key, tensor in state.items()}
        return safetensors.torch.save({name: tensor.cpu().contiguous() for name, tensor in tensors.items()})

    def restore(self, content: bytes) -> None:
        tensors = safetensors.torch.load(content)

        def under(prefix: str) -> dict[str, torch.Tensor]:
            return {name.removeprefix(prefix): tensors[name] for name in tensors if name.startswith(prefix)}

        self.network.load_state_dict(under("network/"))
        names = {parameter: name for name, parameter in self.network.named_parameters()}
        ordered = [parameter for group in self.optimizer.param_groups for parameter in group["params"]]
        state = {index: under(f"optimizer/{names[parameter]}/") for index, parameter in enumerate(ordered)}
        self.optimizer.load_state_dict(self.optimizer.state_dict() | {"state": state})
