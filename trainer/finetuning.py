"""Going on from a trained model (RGSC, section 4.3): add the heads, train them, fill the buffer, continue."""

import hashlib
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from torch import nn

from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.loading import build_settings, flatten, load_settings, parse_overrides, preset_names
from fupan.trainer.config.settings import Settings
from fupan.trainer.learning.export import exported_weights
from fupan.trainer.learning.learner import Builder, learning_rate
from fupan.trainer.loop import train
from fupan.trainer.networks import new_network
from fupan.trainer.networks.own import OwnNetwork, load_own_network
from fupan.trainer.runs.run import Metrics, Run

HEAD_ITERATIONS, FILL_ITERATIONS, TRAINING_ITERATIONS = 10, 3, 40


class Start(NamedTuple):
    """The settings of a fine-tuning, and what makes its first network."""

    settings: Settings
    build: Builder


def _rebuilt(model: Model, settings: Settings) -> nn.Module:
    network = new_network(settings)
    try:
        missing = network.load_state_dict(exported_weights(model), strict=False).missing_keys
    except RuntimeError as error:
        raise FupanError("the model's weights do not fit the network that its metadata describes") from error
    if lacking := [
        name for name in missing if not re.search("(regret|explore)_head|projector|num_batches", name)
    ]:
        raise FupanError(f"the model has no weights for {lacking[0]}")
    return network


def _inherited(model: Model) -> dict[str, Any]:
    """The model's own settings, with the learning rate where its schedule had got to."""
    training = model.info.training
    if not model.info.network or "settings" not in training:
        raise FupanError(
            "the model does not say how to rebuild it; name your own network as FILE.py:FUNCTION"
        )
    before = build_settings(flatten(training["settings"]), "the model")
    trained = max(
        0, training["iteration"] - before.finetune.head_iterations - before.finetune.fill_iterations
    )
    life = before.optimizer.half_life
    local: tuple[str, ...] = (
        "seed",
        "finetune.",
        "selfplay.workers",
        "selfplay.backend",
        "selfplay.gpu_share",
        "optimizer.precision",
    )
    local += ("progression.",)
    return {
        key: value for key, value in flatten(before.model_dump()).items() if not key.startswith(local)
    } | {
        "optimizer.learning_rate": learning_rate(before.optimizer, trained),
        "optimizer.half_life": life and life + 3 * trained,
        "finetune.source": hashlib.sha256(model.content).hexdigest()[:16],
    }


def _borrowed(network: nn.Module) -> dict[str, Any]:
    """The settings of a laptop preset for the network's game, made gentle and plain."""
    if not isinstance(game := getattr(network, "game", None), str) or not isinstance(
        size := getattr(network, "size", None), int
    ):
        raise FupanError('your network needs the attributes game and size, such as "hex" and 7')
    name = Rules.of(game, size).name
    preset = load_settings(next(each for each in preset_names() if each.startswith(name)))
    weights = b"".join(tensor.cpu().numpy().tobytes() for tensor in network.state_dict().values())
    return flatten(preset.model_dump()) | {
        "game.size": size,
        "variety.other_sizes": [],
        "search.score_weight": 0.0,
        "loss.ownership": 0.0,
        "loss.score": 0.0,
        "loss.reply": 0.0,
        "optimizer.name": "adamw",
        "optimizer.learning_rate": 3e-4,
        "finetune.source": hashlib.sha256(weights).hexdigest()[:16],
    }


def prepare_finetuning(source: Path | str | nn.Module, overrides: Iterable[str] = ()) -> Start:
    """`source` is a model file, a run folder, your own network, or `FILE.py:FUNCTION` that returns one."""
    asked, has_heads = parse_overrides(overrides), False
    build: Builder
    if isinstance(source, nn.Module) or re.search(r"\.py:\w+$", str(source)):
        network = source if isinstance(source, nn.Module) else load_own_network(str(source))
        flat, build = _borrowed(network), partial(OwnNetwork, network)
    else:
        model = Model.load(source)
        flat, build, has_heads = _inherited(model), partial(_rebuilt, model), "rank" in model.info.heads
    for key, value in asked.items():
        if (
            key.startswith("network.")
            or key in ("game.name", "task.frames", "task.support", "finetune.source")
        ) and flat.get(key, value) != value:
            raise FupanError(f"setting {key} comes with the model, where it is {flat[key]}")
    rgsc = asked.get("control.method", "rgsc") == "rgsc"
    flat |= {"control.method": "rgsc", "variety.first_sizes": [], "replay.growth": 1.0}
    flat |= {
        "finetune.head_iterations": HEAD_ITERATIONS * (rgsc and not has_heads),
        "finetune.fill_iterations": FILL_ITERATIONS * rgsc,
    }
    size = asked.get("game.size", flat["game.size"])
    flat["variety.other_sizes"] = [other for other in flat["variety.other_sizes"] if other != size]
    stages = build_settings(flat | asked, "the model").finetune
    flat["iterations"] = stages.head_iterations + stages.fill_iterations + TRAINING_ITERATIONS
    settings = build_settings(flat | asked, "the model")
    build(settings)  # A network that does not fit is refused before a folder is made for it.
    return Start(settings, build)


def finetune(
    source: Path | str | nn.Module,
    out: Path | str,
    overrides: Iterable[str] = (),
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
    *,
    openings: Path | str | None = None,
    ray: str | None = None,
) -> Run:
    """Start or resume, in `out`, the fine-tuning of what `prepare_finetuning` takes."""
    settings, build = prepare_finetuning(source, overrides)
    return train(settings, out, minutes, on_iteration, openings=openings, ray=ray, build=build)
