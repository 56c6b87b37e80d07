"""The network with its optimisers."""

import copy
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import safetensors.torch
import torch
from torch.nn import BatchNorm2d, Module, Parameter

from fupan.engine.system.errors import FupanError
from fupan.engine.system.machine import has_bf16
from fupan.trainer.config.schedules import learning_rate, training_iterations
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning import halves
from fupan.trainer.learning.device import training_device
from fupan.trainer.learning.losses import Tensors, in_fp32, losses, priorities
from fupan.trainer.learning.optimizers import new_optimizers
from fupan.trainer.learning.pull import Pull
from fupan.trainer.networks import kernels
from fupan.trainer.networks.board import Network
from fupan.trainer.networks.muzero import MuZero
from fupan.trainer.replay import Batch

NORM_MOMENTUM = 0.1
"""The weight of each batch in batch norm's statistics, as torch has it."""

Builder = Callable[[Settings], Module]
"""Makes the network that a run starts from."""
REGRET_HEAD = "regret_head."


class DivergedError(FupanError):
    """The loss is no longer a finite number."""


def _uses_bf16(precision: str, device: torch.device, network: Module) -> bool:
    if precision != "auto":
        return precision == "bf16"
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    if isinstance(network, Network) and kernels.suit(network.settings.channels):
        return False  # They work in fp32, and gain more than bf16 does.
    return device.type == "cpu" and has_bf16()


def _under(prefix: str, tensors: Tensors) -> Tensors:
    """Those whose names begin with `prefix`, without it."""
    return {name.removeprefix(prefix): tensor for name, tensor in tensors.items() if name.startswith(prefix)}


def _with_its_regret_heads(network: Module, saved: Tensors) -> Tensors:
    """After a change of method, a checkpoint may lack the heads that `network` has, or have spare ones."""
    own = {name: tensor for name, tensor in network.state_dict().items() if name.startswith(REGRET_HEAD)}
    if own:
        return own | saved
    return {name: tensor for name, tensor in saved.items() if not name.startswith(REGRET_HEAD)}


def _weights_of(network: Module) -> list[torch.Tensor]:
    """Its parameters and batch norm's statistics. They share their memory with the network."""
    return [tensor for tensor in network.state_dict().values() if tensor.is_floating_point()]


def _split_by_rate(network: Module, settings: Settings) -> tuple[list[Parameter], list[Parameter]]:
    """The parameters that learn at the run's rate, and those that keep the rate of the `heads` stage.

    At a rate that a KataGo network can bear, its regret heads would learn nothing more.
    """
    main: list[Parameter] = []
    apart: list[Parameter] = []
    for name, parameter in network.named_parameters():
        is_apart = settings.network.kind == "katago" and name.startswith(REGRET_HEAD)
        (apart if is_apart else main).append(parameter)
    return main, apart


class Learner:
    """Trains a network on batches, and saves and restores all that its training depends on."""

    def __init__(self, settings: Settings, build: Builder | None = None) -> None:
        """`build` makes the network to start from, where that is not a new one of ours."""
        self.settings = settings
        self.device = torch.device(training_device(settings))
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(settings.seed)
            network = build(settings) if build else domain_of(settings).network()
        self.network = network.to(self.device).train()
        self.player = copy.deepcopy(self.network) if settings.optimizer.averaging else self.network
        """What plays and is exported: the network, or a moving average of it."""
        self._parameters = list(self.network.parameters())
        self._weights = _weights_of(self.network)
        self._means = _weights_of(self.player)
        self._pull = Pull(self.network, settings) if settings.finetune.pull else None
        pull = settings.finetune.pull
        self._loss_weights = settings.loss.model_dump() | {"pull": pull, "rehearsal": pull}
        main, apart = _split_by_rate(self.network, settings)
        self._main_optimizers = new_optimizers(main, settings.optimizer)
        self._head_optimizers = new_optimizers(apart, settings.optimizer) if apart else []
        self._optimizers = self._main_optimizers + self._head_optimizers

    def steps(self, batches: Iterable[Batch], iteration: int, taken: int = 0) -> Iterator[dict[str, float]]:
        """Take a step on each batch, and yield its losses.

        `iteration` is counted from 1, and has had `taken` steps already.
        """
        settings = self.settings
        heads_only = settings.stage_at(iteration) == "heads"
        for name, parameter in self.network.named_parameters():
            parameter.requires_grad_(not heads_only or name.startswith(REGRET_HEAD))
        for optimizer in self._main_optimizers:
            optimizer.param_groups[0]["lr"] = self._learning_rate(iteration)
        for optimizer in self._head_optimizers:
            optimizer.param_groups[0]["lr"] = settings.finetune.head_learning_rate
        earlier_steps = (iteration - 1) * settings.optimizer.steps + taken
        with halves.second_thread() if halves.suit(settings, self.device) else nullcontext() as helper:
            for step, batch in enumerate(batches, earlier_steps):
                self._set_norms(heads_only, other_size=batch.store.size in settings.variety.other_sizes)
                step_losses = self._step(batch, iteration, step, helper)
                self._average(step)
                yield step_losses

    def _set_norms(self, heads_only: bool, other_size: bool) -> None:
        """Batch norm plays every size with one set of statistics, which the other sizes leave alone.

        A new network changes faster than the statistics follow, and their lag would swamp its gradients, so a
        batch of another size is normalised by its own. A fine-tuning moves slowly, and learns as it plays.
        """
        is_fine_tuning = bool(self.settings.finetune.source)
        is_frozen = heads_only or self.settings.optimizer.freeze_norms or (other_size and is_fine_tuning)
        if self.network.training == is_frozen:  # Setting the mode at every step would cost 2% of the time.
            self.network.train(not is_frozen)
        if self.settings.variety.other_sizes and not is_fine_tuning:
            for layer in self.network.modules():
                if isinstance(layer, BatchNorm2d):
                    layer.momentum = 0 if other_size else NORM_MOMENTUM

    def _learning_rate(self, iteration: int) -> float:
        if self.settings.stage_at(iteration) == "heads":
            return self.settings.finetune.head_learning_rate
        return learning_rate(self.settings.optimizer, training_iterations(iteration - 1, self.settings))

    def _step(
        self, batch: Batch, iteration: int, step: int, helper: ThreadPoolExecutor | None
    ) -> dict[str, float]:
        """A `helper` takes half of the batch through the network."""
        targets = [
            {name: torch.from_numpy(array).to(self.device) for name, array in arrays.items()}
            for arrays in batch.steps
        ]
        pull_terms = {}
        bf16 = _uses_bf16(self.settings.optimizer.precision, self.device, self.network)
        with torch.autocast(self.device.type, torch.bfloat16, enabled=bf16):
            halved = halves.HalvedPass(self.network, targets[0]["planes"], helper) if helper else None
            heads = [in_fp32(outputs) for outputs in ([halved.heads] if halved else self._heads(targets))]
            if self._pull and self.settings.stage_at(iteration) == "train":
                pull_terms = self._pull.losses(heads[0], targets[0], iteration, step)
        terms = losses(heads, targets, self.settings.loss) | pull_terms
        total = torch.stack([self._loss_weights[name] * term for name, term in terms.items()]).sum()
        if not total.isfinite():
            raise DivergedError("the loss is not finite")
        for parameter in self._parameters:
            parameter.grad = None
        total.backward()
        if halved:
            halved.backward()
        for optimizer in self._optimizers:
            optimizer.step()
        measure = self.settings.replay.priority
        if measure != "none":
            batch.reprioritise(priorities(heads[0], targets[0], measure).detach().cpu().numpy())
        return dict(zip(terms, torch.stack(list(terms.values())).tolist(), strict=True))

    def _heads(self, targets: list[Tensors]) -> list[Tensors]:
        """The network's outputs for the drawn states, and with MuZero for each move unrolled from them."""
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

    def _average(self, step: int) -> None:
        """Move the player's weights toward the network's, after the run's `step`, counted from 0."""
        if self.player is self.network:
            return
        decay = min(self.settings.optimizer.averaging, step / (step + 20))  # Early weights fade fast.
        torch._foreach_lerp_(self._means, self._weights, 1 - decay)

    @property
    def _networks(self) -> dict[str, Module]:
        """By their names in a checkpoint."""
        networks = {"network": self.network, "player": self.player}
        if self._pull:
            networks["parent"] = self._pull.parent
        return networks

    def save(self) -> bytes:
        """The weights and the optimisers' state, as safetensors."""
        tensors: Tensors = {}
        for role, network in self._networks.items():
            tensors |= network.state_dict(prefix=f"{role}/")
        for name, parameter in self.network.named_parameters():
            for optimizer in self._optimizers:
                state = optimizer.state.get(parameter, {})
                tensors |= {f"optimizer/{name}/{key}": tensor for key, tensor in state.items()}
        copies = {name: tensor.cpu().contiguous().clone() for name, tensor in tensors.items()}
        return safetensors.torch.save(copies)

    def restore(self, content: bytes) -> None:
        """Go on from what `save` gave."""
        try:
            tensors = safetensors.torch.load(content)
        except safetensors.SafetensorError as error:
            raise FupanError(f"the weights in the run's checkpoint are damaged: {error}") from error
        try:
            for role, network in self._networks.items():
                network.load_state_dict(_with_its_regret_heads(network, _under(f"{role}/", tensors)))
        except RuntimeError as error:
            raise FupanError(
                "the weights in the run's checkpoint are those of a network with other layers; "
                "give that network to resume the run, or choose another folder"
            ) from error
        names = {parameter: name for name, parameter in self.network.named_parameters()}
        for optimizer in self._optimizers:
            parameters = optimizer.param_groups[0]["params"]
            states = (_under(f"optimizer/{names[parameter]}/", tensors) for parameter in parameters)
            state = {index: saved for index, saved in enumerate(states) if saved}
            optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
