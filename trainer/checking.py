"""Quick games that say how strong a run is: against its earlier models, or a fine-tuning's parent."""

import logging
import time
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.search import Evaluator
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.runs.run import Metrics, Run
from fupan.trainer.runs.standing import (
    ROUND_PAIRS,
    describe_standing,
    elo_gap,
    pairs_won_and_lost,
    round_metrics,
    rounds_in,
)
from fupan.trainer.selfplay.paired_games import PairedGames

log = logging.getLogger(__name__)

NEW_ANCHOR = 0.75
"""A model that scores so much in a round becomes the anchor. An equal one all but never does."""


class Check(ABC):
    """Rounds against one opponent, in a share of the time. One may span iterations; a stop drops it."""

    def __init__(self, settings: Settings, opponent: Path, share: float) -> None:
        self._settings = settings
        self._path = opponent
        self._share = share
        self._games: PairedGames | None = None
        self._seconds_in_hand = 0.0

    def play(self, model: Model, iteration: int, iteration_seconds: float, deadline: float) -> Metrics:
        """Go on with the round, or begin one with `model`. Returns the metrics of a round that ends."""
        started = time.monotonic()
        self._seconds_in_hand += self._share * iteration_seconds
        stop = min(deadline, started + self._seconds_in_hand)
        if stop <= started or self._opponent is None:
            return {}
        games = self._games or self._new_round(model, self._opponent[1], iteration)
        while not games.over and time.monotonic() < stop:
            games.advance()
        self._seconds_in_hand -= time.monotonic() - started
        self._games = None if games.over else games
        return self._conclude(games.points()) if games.over else {}

    @cached_property
    def _opponent(self) -> tuple[Model, Evaluator] | None:
        """None for a run that keeps no copy of it."""
        if not self._path.exists():
            return None
        try:
            model = Model.load(self._path)
            return model, domain_of(self._settings).evaluator(model)
        except FupanError as damage:
            log.warning("%s; going on without games against it", damage)
            return None

    def _new_round(self, model: Model, opponent: Evaluator, iteration: int) -> PairedGames:
        self._challenger = model
        evaluator = domain_of(self._settings).evaluator(model)
        rng = np.random.default_rng([self._settings.seed, 14, iteration])
        return PairedGames(self._settings, evaluator, opponent, ROUND_PAIRS, rng)

    @abstractmethod
    def _conclude(self, points: Array) -> Metrics: ...


class ParentCheck(Check):
    """That a fine-tuning is not getting weaker. Its parent is 0 Elo."""

    def __init__(self, run: Run, settings: Settings) -> None:
        super().__init__(settings, run.parent_path, settings.finetune.check_share)
        self._rounds = rounds_in(run.metrics())

    def _conclude(self, points: Array) -> Metrics:
        metrics = round_metrics(points, self._rounds)
        was_weaker = bool(self._rounds) and self._rounds[-1]["parent_verdict"] == "weaker"
        self._rounds.append(metrics)
        if metrics["parent_verdict"] == "weaker" and not was_weaker:
            log.warning(
                "the model has become %s; in a new folder, try a lower optimizer.learning_rate, "
                "a higher finetune.pull or more search.simulations",
                describe_standing(self._rounds),
            )
        return metrics | {"elo": elo_gap(metrics["parent_win_rate"], metrics["parent_games"])}


class Ladder(Check):
    """Elo by games against an anchor: an earlier model, which gives way to one that has clearly passed it."""

    def __init__(self, run: Run, settings: Settings, model: Model) -> None:
        """`model` is the run's present one. It is the first anchor, at 0 Elo, where there is none yet."""
        share = 0 if settings.game.is_task else settings.rating_share
        super().__init__(settings, run.anchor_path, share)
        self._elos = {
            line["rated_iteration"]: line["elo"] for line in run.metrics() if "rated_iteration" in line
        }
        if share and not self._path.exists():
            write_atomically(self._path, model.content)

    def _conclude(self, points: Array) -> Metrics:
        assert self._opponent
        anchor = self._opponent[0].info.training["iteration"]
        rated = self._challenger.info.training["iteration"]
        # An anchor has no rating if it is the first, or if the run was stopped before its line was written.
        earlier = [iteration for iteration in self._elos if iteration <= anchor]
        anchor_elo = self._elos[max(earlier)] if earlier else 0.0
        self._elos[rated] = anchor_elo + elo_gap(float(points.mean()), points.size)
        if points.mean() >= NEW_ANCHOR:
            write_atomically(self._path, self._challenger.content)
            del self._opponent
        won, lost = pairs_won_and_lost(points)
        return {
            "elo": self._elos[rated],
            "rated_iteration": rated,
            "anchor_iteration": anchor,
            "anchor_pairs_won": won,
            "anchor_pairs_lost": lost,
        }
