"""The network with its optimisers."""

import copy
from collections.abc import Callable, Iterable

import safetensors.torch
import torch
from torch.nn import Module
from torch.optim import SGD, AdamW, Optimizer

from fupan.engine.system.errors import FupanError
from fupan.engine.system.machine import has_bf16
from fupan.trainer.config.settings import OptimizerSettings, Settings
from fupan.trainer.learning.losses import Tensors, losses, priorities
from fupan.trainer.learning.muon import Muon
from fupan.trainer.networks import new_network
from fupan.trainer.networks.muzero import MuZero
from fupan.trainer.replay import Batch

Builder = Callable[[Settings], Module]


class DivergedError(FupanError):
    """The loss is no longer a finite number."""


def _optimizers(network: Module, settings: OptimizerSettings) -> list[Optimizer]:
    rate, momentum, decay = settings.learning_rate, settings.momentum, settings.weight_decay
    if settings.name == "sgd":
        return [SGD(network.parameters(), rate, momentum, weight_decay=decay)]
    # Muon is for hidden matrices. Biases and the few rows of an output layer stay with AdamW.
    hidden = [
        each for each in network.parameters() if settings.name == "muon" and each.ndim > 1 and len(each) > 4
    ]
    others = [each for each in network.parameters() if not any(each is matrix for matrix in hidden)]
    adamw = AdamW(others, rate, (momentum, 0.99), weight_decay=decay, fused=True)
    return [adamw, Muon(hidden, rate, momentum, decay)] if hidden else [adamw]


def learning_rate(settings: OptimizerSettings, iteration: int) -> float:
    """Halved after `half_life` iterations and falling ever more slowly, so a run may stop at any time."""
    return float(settings.learning_rate / (1 + 3 * iteration / (settings.half_life or float("inf"))) ** 0.5)


class Learner:
    def __init__(self, settings: Settings, build: Builder | None = None) -> None:
        """`build` makes the network to start from, where that is not a new one of ours."""
        self.settings = settings
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(settings.seed)
            network = build(settings) if build else new_network(settings)
        self.network = network.to(self.device)
        self.player = copy.deepcopy(self.network) if settings.optimizer.averaging else self.network
        """What plays and is exported: the network, or a moving average of it."""
        self._optimizers = _optimizers(self.network, settings.optimizer)
        native = torch.cuda.is_bf16_supported(False) if self.device.type == "cuda" else has_bf16()
        self._bf16 = {"auto": native, "bf16": True, "fp32": False}[settings.optimizer.precision]

    def learn(self, batches: Iterable[Batch], iteration: int) -> dict[str, float]:
        """Take a step on each batch, after `iteration` finished iterations. Returns each loss's mean."""
        tuning, frozen = self.settings.finetune, self.settings.stage_at(iteration + 1) == "heads"
        for name, parameter in self.network.named_parameters():
            parameter.requires_grad_(not frozen or name.startswith("regret_head."))
        trained = iteration - tuning.head_iterations - tuning.fill_iterations
        rate = tuning.head_learning_rate if frozen else learning_rate(self.settings.optimizer, trained)
        for optimizer in self._optimizers:
            optimizer.param_groups[0]["lr"] = rate
        steps = []
        for count, batch in enumerate(batches, iteration * self.settings.optimizer.steps):
            # Batch norm plays every size with one set of statistics, so the other sizes must learn with it.
            self.network.train(not frozen and batch.shelf.size not in self.settings.variety.other_sizes)
            steps.append(self._step(batch))
            self._average(count)
        return {name: sum(step[name] for step in steps) / len(steps) for name in (steps[0] if steps else ())}

    def _step(self, batch: Batch) -> dict[str, float]:
        targets = [
            {name: torch.from_numpy(array).to(self.device) for name, array in step.items()}
            for step in batch.steps
        ]
        with torch.autocast(self.device.type, torch.bfloat16, enabled=self._bf16):
            heads = [{name: head.float() for name, head in step.items()} for step in self._heads(targets)]
        terms = losses(heads, targets, self.settings.loss)
        total = torch.stack([getattr(self.settings.loss, name) * term for name, term in terms.items()]).sum()
        if not total.isfinite():
            raise DivergedError("the loss is not finite")
        self.network.zero_grad()
        total.backward()
        for optimizer in self._optimizers:
            optimizer.step()
        if (measure := self.settings.replay.priority) != "none":
            batch.reprioritise(priorities(heads[0], targets[0], measure).detach().cpu().numpy())
        return {name: term.item() for name, term in terms.items()}

    def _heads(self, targets: list[Tensors]) -> list[Tensors]:
        network = self.network
        if not isinstance(network, MuZero):
            return [network(targets[0]["planes"])]
        steps = network.unroll(targets[0]["planes"], [step["move"] for step in targets[:-1]])
        if self.settings.loss.consistency:
            with torch.no_grad():
                seen = network(torch.cat([step["planes"] for step in targets[1:]]))["hidden"]
            for heads, hidden in zip(steps[1:], seen.chunk(len(steps) - 1), strict=True):
                heads |= network.get_submodule("projector")(heads["hidden"], hidden)
        return steps

    def _average(self, steps: int) -> None:
        if self.player is self.network:
            return
        decay = min(self.settings.optimizer.averaging, steps / (steps + 20))  # Early weights fade fast.
        for mean, latest in zip(
            self.player.state_dict().values(), self.network.state_dict().values(), strict=True
        ):
            if mean.is_floating_point():
                mean.lerp_(latest, 1 - decay)

    def save(self) -> bytes:
        tensors = {f"network/{name}": tensor for name, tensor in self.network.state_dict().items()}
        tensors |= {f"player/{name}": tensor for name, tensor in self.player.state_dict().items()}
        for name, parameter in self.network.named_parameters():
            for optimizer in self._optimizers:
                state = optimizer.state.get(parameter, {})
                tensors |= {f"optimizer/{name}/{key}": tensor for key, tensor in state.items()}
        return safetensors.torch.save(
            {name: each.cpu().contiguous().clone() for name, each in tensors.items()}
        )

    def restore(self, content: bytes) -> None:
        try:
            tensors = safetensors.torch.load(content)
        except safetensors.SafetensorError as error:
            raise FupanError(f"the weights in the run's checkpoint are damaged: {error}") from error

        def under(prefix: str) -> dict[str, torch.Tensor]:
            return {name.removeprefix(prefix): tensors[name] for name in tensors if name.startswith(prefix)}

        self.network.load_state_dict(under("network/"))
        self.player.load_state_dict(under("player/"))
        names = {parameter: name for name, parameter in self.network.named_parameters()}
        for optimizer in self._optimizers:
            states = (under(f"optimizer/{names[each]}/") for each in optimizer.param_groups[0]["params"])
            state = {index: saved for index, saved in enumerate(states) if saved}
            optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
