"""The three parts in order, and their results in words."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch

from fupan.engine.inference import Model
from fupan.engine.inference.backends.pytorch.forwards import why_unusable
from fupan.engine.system.devices import CPU, asked_device, describe_device, why_absent
from fupan.engine.system.errors import FupanError
from fupan.engine.system.machine import available_cores
from fupan.tools.benchmark.gpu_check.agreement import agreement, failure_of
from fupan.tools.benchmark.gpu_check.learning import learning
from fupan.tools.benchmark.gpu_check.rates import Load, bare_rates, selfplay_rate
from fupan.trainer.config.loading import load_settings
from fupan.trainer.learning.untrained import untrained

log = logging.getLogger(__name__)

MOST_WORKERS = 32


def check_gpu(device: str = "auto", model: Path | str | None = None) -> dict[str, Any]:
    """With cpu for `device` it is a rehearsal. A `model` is compared too, and is the one that is timed."""
    started = time.monotonic()
    device = _device(device)
    own_model = None if model is None else Model.load(model)
    if own_model and own_model.info.task:
        raise FupanError(f"{model} plays the task {own_model.info.game}; the check is for board games")
    log.info("comparing the back ends on %s with the reference", describe_device(device))
    lines = list(agreement(device, own_model))
    failed = {line["backend"] for line in lines if not line["passed"]}
    sound = [name for name in dict.fromkeys(line["backend"] for line in lines) if name not in failed]
    result: dict[str, Any] = {
        "device": describe_device(device),
        "cores": available_cores(),
        "torch": str(torch.__version__),
        "agreement": lines,
    }
    if "torch" in sound:  # Without it, self-play would leave the device.
        result["learning"] = _attempt(lambda: learning(device))
        result["rates"] = _attempt(lambda: _rates(_load(device, own_model), sound, device))
    result["passed"] = not failed and result["learning"]["passed"] and result["rates"]["passed"]
    return result | {"seconds": time.monotonic() - started}


def _attempt(part: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A part that fails must not take the others' results with it."""
    try:
        return {"passed": True} | part()
    except Exception as error:  # The libraries' errors have no common base.
        return failure_of(error)


def _device(asked: str) -> str:
    device = asked_device(asked)
    if device == "auto":
        device = "cuda" if why_absent("mps") else "mps"
    if reason := why_unusable(device):
        raise FupanError(f"cannot check {device}: {reason}; --device cpu rehearses the check")
    return device


def _load(device: str, own_model: Model | None) -> Load:
    """A GPU is timed with the RGSC paper's network, and a rehearsal with a tiny one."""
    if device == CPU:
        tiny = ["network.blocks=1", "network.channels=8"]
        return Load(own_model or untrained(load_settings("hex7", tiny)), 16, 0.1, 1)
    return Load(own_model or untrained(load_settings("paper-go9")), 128, 0.7, 8)


def _rates(load: Load, backends: list[str], device: str) -> dict[str, Any]:
    log.info("timing the back ends, and self-play")
    bare = [line for name in backends if name != "tensorrt" for line in bare_rates(load, name, device)]
    fed = "torch-fp16" if "torch-fp16" in backends and device != CPU else "torch"
    ceiling = max(line["evals_per_second"] for line in bare if line["backend"] == fed)
    searching_cores = max(1, available_cores() - 1)
    selfplay = []
    for workers in sorted({min(count, MOST_WORKERS) for count in (searching_cores, 2 * searching_cores)}):
        rate = selfplay_rate(load, fed, device, workers)
        selfplay.append(
            {"backend": fed, "workers": workers, "evals_per_second": rate, "share": rate / ceiling}
        )
    network = {key: load.model.info.network.get(key) for key in ("blocks", "channels")}
    terms = {"game": load.rules.name, "size": load.rules.size, "parallel_games": load.parallel_games}
    return terms | network | {"bare": bare, "selfplay": selfplay}


def describe_check(result: dict[str, Any]) -> str:
    lines = [f"On {result['device']}, with {result['cores']} cores and torch {result['torch']}", ""]
    lines += ["Against the reference, the relative error of the worst head:"]
    lines += map(_describe_agreement, result["agreement"])
    if "learning" in result:
        lines += ["", _describe_learning(result["learning"]), "", *_describe_rates(result["rates"])]
    verdict = "passed" if result["passed"] else "FAILED"
    return "\n".join([*lines, "", f"The check {verdict}, in {result['seconds']:.0f} s."])


def _describe_agreement(line: dict[str, Any]) -> str:
    outcome = line["failure"] if "failure" in line else f"{line['error']:.1e}"
    return f"  {line['backend']:12}{line['graph']:26}{outcome}{'' if line['passed'] else '  FAILED'}"


def _describe_learning(run: dict[str, Any]) -> str:
    if "failure" in run:
        return f"Training FAILED: {run['failure']}"
    return (
        f"In {run['iterations']} iterations of Hex 5×5, the policy's loss went from "
        f"{run['first_policy_loss']:.2f} to {run['last_policy_loss']:.2f}.\n"
        f"Without search, the model won {run['wins']} of {run['games']} games against random moves."
        f"{'' if run['passed'] else '  FAILED'}"
    )


def _describe_rates(rates: dict[str, Any]) -> list[str]:
    if "failure" in rates:
        return [f"Timing FAILED: {rates['failure']}"]
    network = f"{rates['blocks']} × {rates['channels']}"
    lines = [f"Evaluations a second, of a {network} network in {rates['game']} on size {rates['size']}:"]
    for line in rates["bare"]:
        label = f"in batches of {line['batch']}"
        lines.append(f"  {line['backend']:12}{label:26}{line['evals_per_second']:12,.0f}")
    for line in rates["selfplay"]:
        label = f"self-play, {line['workers']} × {rates['parallel_games']} games"
        share = f"{line['share']:.0%} of the bare back end"
        lines.append(f"  {line['backend']:12}{label:26}{line['evals_per_second']:12,.0f}  {share}")
    return lines
