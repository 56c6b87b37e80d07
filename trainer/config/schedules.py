"""The settings that change as a run goes on: the number of simulations and the learning rate."""

from functools import cache

from fupan.trainer.config.request import Values
from fupan.trainer.config.sections import OptimizerSettings
from fupan.trainer.config.settings import Settings


@cache
def progressive_simulations(iterations: int, budget: int, least: int, most: int) -> tuple[int, ...]:
    """Few simulations early and many late, adding up to `budget` (MiniZero, section III-C, Algorithm 1)."""
    schedule: list[int] = []
    spare = budget - iterations * least
    level = most
    # From the last iteration backward, each level takes half of what is spare, and the next is half as high.
    while spare > 0 and level > least and len(schedule) < iterations:
        count = min(spare // 2 // (level - least), iterations - len(schedule))
        schedule = [level] * count + schedule
        spare -= count * (level - least)
        level //= 2
    schedule = [least] * (iterations - len(schedule)) + schedule
    # What is still spare raises the lowest numbers by one, the later of them first.
    while spare > 0:
        lowest = schedule.count(schedule[0])
        raised = min(spare, lowest)
        schedule[lowest - raised : lowest] = [schedule[0] + 1] * raised
        spare -= raised
    return tuple(schedule)


def simulations_at(iteration: int, settings: Settings) -> int:
    """Counted from 1. A run that outlasts its schedule keeps the last number."""
    plan = settings.progression
    mean = settings.search.simulations
    if not plan.iterations:
        return mean
    schedule = progressive_simulations(plan.iterations, plan.iterations * mean, plan.least, plan.most)
    return schedule[min(iteration, plan.iterations) - 1]


def training_iterations(finished: int, settings: Settings) -> int:
    """How many of a run's `finished` iterations were in the `train` stage, which the learning rate counts."""
    return max(0, finished - settings.finetune.preparing_iterations)


def learning_rate(settings: OptimizerSettings, iterations: int) -> float:
    """Halved after `half_life` iterations and falling ever more slowly, so a run may stop at any time."""
    if not settings.half_life:
        return settings.learning_rate
    return float(settings.learning_rate / (1 + 3 * iterations / settings.half_life) ** 0.5)


def rest_of_the_schedule(finished: int, settings: Settings) -> Values:
    """With these, a new run's learning rate goes on from where it was after `finished` iterations."""
    trained = training_iterations(finished, settings)
    half_life = settings.optimizer.half_life
    return {
        "optimizer.learning_rate": learning_rate(settings.optimizer, trained),
        "optimizer.half_life": half_life + 3 * trained if half_life else 0,
    }
