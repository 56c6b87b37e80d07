"""An agent's returns in a single-player task, and a film of it."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from fupan.engine.inference import Model
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.engine.search import MuZeroSearch, SearchSettings
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.engine.tasks import Task
from fupan.tools.experiments.intervals import mean_interval

PARALLEL, MOST_PICTURES, WIDEST = 32, 1500, 320

Policy = Callable[[Array], Array]
"""From observations to actions."""


def _agent(model: Model, simulations: int | None, rng: np.random.Generator) -> tuple[Policy, int]:
    """The search that the model was trained with, without its noise, and its simulations."""
    trained, task, world = model.info.training["settings"]["search"], model.info.task, LearnedTaskModel(model)
    kept = {key: trained[key] for key in ("algorithm", "candidates", "value_scale")}
    settings = SearchSettings(**kept, discount=task["discount"], least_span=task["least_span"])
    count = simulations or trained["simulations"]
    search = MuZeroSearch(world.actions, world, settings, rng, simulations=count, trees=PARALLEL)
    return lambda seen: search.run(seen, count).moves, count


def _play(
    task: Task, policy: Policy, seeds: list[int], film: list[Image.Image] | None, limit: int
) -> list[float]:
    """An episode for each seed, all in step. The first is filmed."""
    environments = [task.open(pictures=film is not None and not index) for index in range(len(seeds))]
    for environment, seed in zip(environments, seeds, strict=True):
        environment.reset(seed)
    returns, playing = [0.0] * len(seeds), list(range(len(seeds)))
    for _ in range(limit):
        if film is not None and playing[0] == 0 and len(film) < MOST_PICTURES:
            film.append(Image.fromarray(environments[0].picture()))
            film[-1].thumbnail((WIDEST, WIDEST))
        actions = policy(np.stack([environments[index].observation for index in playing])).tolist()
        for index, action in zip(playing.copy(), actions, strict=True):
            step = environments[index].step(action)
            returns[index] += step.reward
            if step.terminated or step.truncated:
                playing.remove(index)
        if not playing:
            break
    return returns


def _save(film: list[Image.Image], steps_per_second: float, path: Path) -> None:
    milliseconds = max(20, round(1000 / steps_per_second))  # Browsers slow down anything faster.
    film[0].save(
        file := io.BytesIO(), "GIF", save_all=True, append_images=film[1:], duration=milliseconds, loop=0
    )
    write_atomically(path, file.getvalue())


def score(
    model: Path | str | None,
    task: str | None = None,
    *,
    episodes: int = 30,
    simulations: int | None = None,
    seed: int = 0,
    steps: int = 27_000,
    gif: Path | str | None = None,
) -> dict[str, Any]:
    """Without a `model`, play `task` at random. An episode is cut off after `steps`. The first is filmed."""
    rng, policy = np.random.default_rng([seed, 4]), None
    if gif and Path(gif).suffix.lower() != ".gif":
        raise FupanError(f"the film's name must end in .gif, and {gif} does not")
    if model is None:
        if task is None:
            raise FupanError("random play needs a task, such as --task CartPole-v1")
        played = Task(task)
    else:
        loaded = Model.load(model, task)
        if not loaded.info.task:
            raise FupanError(f"{model} plays the board game {loaded.info.game}; fupan match measures those")
        played = Task(loaded.info.game, loaded.info.task["frames"])
        policy, simulations = _agent(loaded, simulations, rng)
    sample, film, returns = played.open(), list[Image.Image](), list[float]()
    policy = policy or (lambda seen: rng.integers(sample.actions, size=len(seen)))
    seeds = rng.integers(1 << 31, size=episodes).tolist()
    for start in range(0, episodes, PARALLEL):
        returns += _play(
            played, policy, seeds[start : start + PARALLEL], film if gif and not start else None, steps
        )
    if gif:
        _save(film, sample.steps_per_second, Path(gif))
    terms = {"task": played.name, "sims": model and simulations, "seed": seed, "episodes": episodes}
    return terms | mean_interval(returns) | {"returns": returns}
