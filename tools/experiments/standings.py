"""Which of a study's models meet, and where their matches leave each arm."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from fupan.tools.arena.intervals import difference
from fupan.tools.arena.ratings import bradley_terry


class Contestant(NamedTuple):
    """A run's model after some iterations."""

    run: str
    iteration: int
    states: int
    player: str
    """As `fupan match` names it."""


Pairing = tuple[Contestant, Contestant]
Elos = dict[Contestant, float]


class Field(NamedTuple):
    """All the contestants of a study. A run is the list of its models, from first to last."""

    runs: list[list[Contestant]]
    """By seed, then by arm."""
    base: list[Contestant]
    arms: list[str]

    def runs_of(self, arm: str) -> list[list[Contestant]]:
        """One for each seed."""
        return self.runs[self.arms.index(arm) :: len(self.arms)]

    @property
    def finalists(self) -> list[Contestant]:
        return [run[-1] for run in self.runs]

    def finalists_of(self, arm: str) -> list[Contestant]:
        return [run[-1] for run in self.runs_of(arm)]

    @property
    def anchors(self) -> list[Contestant]:
        """The first arm's last models, whose mean Elo is 0."""
        return self.finalists_of(self.arms[0])


def pairings(field: Field, all_meet: bool) -> list[Pairing]:
    """Every model meets the anchors. With `all_meet`, the other finalists also meet each other."""
    anchors = field.anchors
    finals = [
        (first, second)
        for first, second in itertools.combinations(field.finalists, 2)
        if all_meet or first in anchors or second in anchors
    ]
    earlier = [model for run in field.runs for model in run[:-1]]
    return [*finals, *itertools.product([*field.base, *earlier], anchors)]


def rate(field: Field, first_ones_points: dict[Pairing, float], games: int) -> Elos:
    """Each contestant's Elo above the anchors' mean, from matches of so many games."""
    contestants = list(dict.fromkeys(itertools.chain(*first_ones_points)))
    index = {contestant: number for number, contestant in enumerate(contestants)}
    points = np.zeros((len(contestants), len(contestants)))
    for (first, second), taken in first_ones_points.items():
        points[index[first], index[second]] = taken
        points[index[second], index[first]] = games - taken
    elos, _ = bradley_terry(points, anchor=0)
    elos -= elos[[index[anchor] for anchor in field.anchors]].mean()
    return dict(zip(contestants, elos.tolist(), strict=True))


def standing(arm: str, field: Field, elos: Elos) -> dict[str, Any]:
    """The arm's Elo above the first arm, with its interval over the seeds, and its learning curve."""
    by_seed = [elos[finalist] for finalist in field.finalists_of(arm)]
    anchors = [elos[anchor] for anchor in field.anchors]
    elo, margin = difference(np.array(by_seed), np.array(anchors))
    runs = field.runs_of(arm)
    points = min(map(len, runs))  # At equal time, runs may differ in length.
    curve = [
        {
            "states": sum(model.states for model in models) // len(models),
            "by_seed": [elos[model] for model in models],
        }
        for models in zip(*(run[-points:] for run in runs), strict=True)
    ]
    interval = None if arm == field.arms[0] else [elo - margin, elo + margin]
    return {"arm": arm, "elo": elo, "interval": interval, "by_seed": by_seed, "curve": curve}


def describe_study(result: dict[str, Any]) -> str:
    lines = ["   Elo  95% over seeds  arm (each seed)"]
    lines += [_describe_arm(arm) for arm in result["arms"]]
    if base := result["base"]:
        lines.append(f"{base[-1]['elo']:+6.0f}  {'':14}  the base")
    return "\n".join(lines)


def _describe_arm(arm: dict[str, Any]) -> str:
    interval = "{:+5.0f} to {:+5.0f}".format(*arm["interval"]) if arm["interval"] else ""
    seeds = ", ".join(f"{elo:+.0f}" for elo in arm["by_seed"])
    line = f"{arm['elo']:+6.0f}  {interval:14}  {arm['arm']} ({seeds})"
    if solved := arm.get("solved"):
        low, high = solved["interval"]
        line += f", solves {solved['mean']:.1%} ({low:.1%} to {high:.1%})"
    return line
