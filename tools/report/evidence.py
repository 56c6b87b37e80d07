"""The games that a report plays in order to say how strong a run is and what it has learned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fupan.engine.inference import Model, evaluator_for
from fupan.tools.arena.match import MatchSettings
from fupan.tools.arena.tournament import play_tournament
from fupan.trainer.config.settings import Settings
from fupan.trainer.control import ControlSettings
from fupan.trainer.control.buffer import Entry
from fupan.trainer.runs.run import Metrics, Run
from fupan.trainer.selfplay import BoardActor

REPLAYS = 4
"""Games from each old state, for each later checkpoint."""


@dataclass
class Subject:
    """A run as it stood when the report began."""

    name: str
    run: Run
    metrics: list[Metrics]
    checkpoints: dict[int, Model]

    @classmethod
    def of(cls, name: str, run: Run, checkpoints: int) -> "Subject":
        iterations = run.spaced_iterations(checkpoints)
        models = {iteration: Model.load(run.model_path(iteration)) for iteration in iterations}
        return cls(name, run, run.metrics()[: iterations[-1]], models)

    @cached_property
    def settings(self) -> Settings:
        """Those of its last iteration."""
        return self.run.settings_at(len(self.metrics))

    @property
    def full_size(self) -> list[Metrics]:
        """The iterations on the run's own board, or all of them while it is still on smaller ones."""
        return [line for line in self.metrics if line["size"] == self.settings.game.size] or self.metrics

    @property
    def has_buffer(self) -> bool:
        """A report runs none of a user's code, so for their method the metrics must tell."""
        settings = self.settings
        if settings.has_own_method:
            return any("buffer_states" in line for line in self.metrics)
        return settings.method.has_buffer

    def highest(self, iteration: int) -> list[Entry]:
        """The states of highest regret at that time."""
        earlier = [line["iteration"] for line in self.full_size if line["iteration"] <= iteration]
        return self.run.buffer_record(earlier[-1]).highest if earlier else []


class Rating(NamedTuple):
    """A checkpoint's Elo with the margin of its 95% interval, and its iteration's metrics."""

    metrics: Metrics
    elo: float
    margin: float


def rate_checkpoints(
    subjects: list[Subject], games: int, simulations: int, on_game: Callable[[int, int], None]
) -> list[list[Rating]]:
    """From one round robin among them all. The first run's first checkpoint is 0."""
    players = [
        [f"{each.run.model_path(n)},sims={simulations}" for n in each.checkpoints] for each in subjects
    ]
    everyone = [player for group in players for player in group]
    if not games or len(everyone) < 2 or subjects[0].settings.game.is_task:
        return [[] for _ in subjects]
    rules = subjects[0].settings.game.rules
    result = play_tournament(everyone, rules, MatchSettings(games), on_game=on_game)
    ratings = {each["player"]: (each["elo"], each["interval"][1] - each["elo"]) for each in result["ratings"]}
    return [
        [
            Rating(each.metrics[n - 1], *ratings[player])
            for n, player in zip(each.checkpoints, group, strict=True)
        ]
        for each, group in zip(subjects, players, strict=True)
    ]


def revisit(subject: Subject) -> dict[int, dict[int, list[float]]]:
    """[earlier][later]: the true regret when checkpoint `later` plays from `earlier`'s highest states."""
    settings = subject.settings.model_copy(update={"control": ControlSettings(method="none")})
    found: dict[int, dict[int, list[float]]] = {}
    for later, model in subject.checkpoints.items():
        evaluator = evaluator_for(model)
        for earlier in subject.checkpoints:
            openings = [entry.opening for entry in subject.highest(earlier)]
            if earlier <= later and openings:
                selfplay = BoardActor(settings, openings[0].rules, np.random.default_rng([earlier, later]))
                episodes = selfplay.play_out(evaluator, openings * REPLAYS)
                found.setdefault(earlier, {})[later] = [float(episode.regrets()[0]) for episode in episodes]
    return found
