"""An agent's returns in a single-player task."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.engine.search import MuZeroSearch, SearchSettings
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.engine.tasks import Task
from fupan.tools.arena.intervals import mean_interval
from fupan.tools.experiments.film import Film

EPISODES_AT_ONCE = 32


class Agent(NamedTuple):
    """Whoever is scored, and the task that it plays."""

    task: Task
    act: Callable[[Array], Array]
    """From a batch of observations to actions."""
    simulations: int | None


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
    """The mean return of a model in its task, or without a `model` that of random play in `task`.

    An episode is cut off after `steps`. With `gif`, the first one is filmed.
    """
    film = Film(Path(gif)) if gif else None
    rng = np.random.default_rng([seed, 4])
    agent = _random_agent(task, rng) if model is None else _trained_agent(model, task, simulations, rng)
    seeds = rng.integers(1 << 31, size=episodes).tolist()
    returns: list[float] = []
    for start in range(0, episodes, EPISODES_AT_ONCE):
        batch = seeds[start : start + EPISODES_AT_ONCE]
        returns += _play(agent, batch, steps, film if start == 0 else None)
    if film:
        film.save(agent.task.open().steps_per_second)
    return {
        "task": agent.task.name,
        "sims": agent.simulations,
        "seed": seed,
        "episodes": episodes,
        **mean_interval(returns),
        "returns": returns,
    }


def _random_agent(name: str | None, rng: np.random.Generator) -> Agent:
    if name is None:
        raise FupanError("random play needs a task, such as --task CartPole-v1")
    task = Task(name)
    actions = task.open().actions
    return Agent(task, lambda observations: rng.integers(actions, size=len(observations)), None)


def _trained_agent(
    path: Path | str, name: str | None, simulations: int | None, rng: np.random.Generator
) -> Agent:
    """It searches as it did in training, without the noise."""
    model = Model.load(path, name)
    task_facts = model.info.task
    if not task_facts:
        raise FupanError(f"{path} plays the board game {model.info.game}; fupan match measures those")
    trained = model.info.training["settings"]["search"]
    settings = SearchSettings(
        algorithm=trained["algorithm"],
        candidates=trained["candidates"],
        value_scale=trained["value_scale"],
        discount=task_facts["discount"],
        least_span=task_facts["least_span"],
    )
    budget = simulations or trained["simulations"]
    learned = LearnedTaskModel(model)
    search = MuZeroSearch(learned.actions, learned, settings, rng, simulations=budget, trees=EPISODES_AT_ONCE)
    task = Task(model.info.game, task_facts["frames"])
    return Agent(task, lambda observations: search.run(observations, budget).moves, budget)


def _play(agent: Agent, seeds: list[int], steps: int, film: Film | None) -> list[float]:
    """The return of an episode from each seed. They are played in step, and the first goes into the film."""
    episodes = range(len(seeds))
    filmed = 0 if film else None
    environments = [agent.task.open(pictures=episode == filmed) for episode in episodes]
    for environment, seed in zip(environments, seeds, strict=True):
        environment.reset(seed)
    returns = [0.0] * len(seeds)
    playing = list(episodes)
    for _ in range(steps):
        if film and filmed in playing:
            film.take_picture(environments[0])
        observations = np.stack([environments[episode].observation for episode in playing])
        actions = dict(zip(playing, agent.act(observations).tolist(), strict=True))
        for episode, action in actions.items():
            step = environments[episode].step(action)
            returns[episode] += step.reward
            if step.terminated or step.truncated:
                playing.remove(episode)
        if not playing:
            break
    return returns


def describe_score(result: dict[str, Any]) -> str:
    line = f"{result['task']}, {result['episodes']} episodes: mean return {result['mean']:.1f}"
    if result["interval"]:
        line += " (95% interval {:.1f} to {:.1f})".format(*result["interval"])
    return line
