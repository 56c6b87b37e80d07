"""Progressive simulation (MiniZero, section III-C): few simulations early in a run, and many late."""

from functools import cache

from fupan.trainer.config.settings import Settings


@cache
def progressive_simulations(iterations: int, budget: int, least: int, most: int) -> tuple[int, ...]:
    """Algorithm 1: a number for each iteration, such that they add up to `budget`."""
    schedule, spare, level = list[int](), budget - iterations * least, most
    while spare > 0 and level > least and len(schedule) < iterations:
        count = min(spare // 2 // (level - least), iterations - len(schedule))
        schedule[:0] = [level] * count
        spare, level = spare - count * (level - least), level // 2
    schedule[:0] = [least] * (iterations - len(schedule))
    while spare > 0:
        lowest = schedule.count(schedule[0])
        raised = min(spare, lowest)
        schedule[lowest - raised : lowest] = [schedule[0] + 1] * raised
        spare -= raised
    return tuple(schedule)


def simulations_at(iteration: int, settings: Settings) -> int:
    """Counted from 1. A run that outlasts its schedule keeps the last number."""
    plan, mean = settings.progression, settings.search.simulations
    if not plan.iterations:
        return mean
    schedule = progressive_simulations(plan.iterations, plan.iterations * mean, plan.least, plan.most)
    return schedule[min(iteration, plan.iterations) - 1]
