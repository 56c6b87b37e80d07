"""The check that a fine-tuning is not getting weaker: rounds of games against its parent."""

import logging
import time
from functools import cached_property

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.search import Evaluator
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.runs.run import Metrics, Run
from fupan.trainer.runs.standing import ROUND_PAIRS, describe_standing, round_metrics, rounds_in
from fupan.trainer.selfplay.paired_games import PairedGames

log = logging.getLogger(__name__)


class ParentCheck:
    """It keeps to its share of the time, so a round may last several iterations. A stop abandons one."""

    def __init__(self, run: Run, settings: Settings) -> None:
        self._run = run
        self._settings = settings
        self._rounds = rounds_in(run.metrics())
        self._games: PairedGames | None = None
        self._seconds_in_hand = 0.0

    def play(self, model: Model, iteration: int, iteration_seconds: float, deadline: float) -> Metrics:
        """Go on with the round, or begin one with `model`. Returns the metrics of a round that ends."""
        started = time.monotonic()
        self._seconds_in_hand += self._settings.finetune.check_share * iteration_seconds
        stop = min(deadline, started + self._seconds_in_hand)
        if stop <= started or self._parent is None:
            return {}
        games = self._games or self._new_round(model, self._parent, iteration)
        while not games.over and time.monotonic() < stop:
            games.advance()
        self._seconds_in_hand -= time.monotonic() - started
        self._games = None if games.over else games
        return self._conclude(games) if games.over else {}

    @cached_property
    def _parent(self) -> Evaluator | None:
        """None for a run that keeps no copy of it."""
        if not self._run.parent_path.exists():
            return None
        try:
            return domain_of(self._settings).evaluator(Model.load(self._run.parent_path))
        except FupanError as damage:
            log.warning("%s; going on without games against it", damage)
            return None

    def _new_round(self, model: Model, parent: Evaluator, iteration: int) -> PairedGames:
        evaluator = domain_of(self._settings).evaluator(model)
        rng = np.random.default_rng([self._settings.seed, 14, iteration])
        return PairedGames(self._settings, evaluator, parent, ROUND_PAIRS, rng)

    def _conclude(self, games: PairedGames) -> Metrics:
        metrics = round_metrics(games.points(), self._rounds)
        was_weaker = bool(self._rounds) and self._rounds[-1]["parent_verdict"] == "weaker"
        self._rounds.append(metrics)
        if metrics["parent_verdict"] == "weaker" and not was_weaker:
            log.warning(
                "the model has become %s; in a new folder, try a lower optimizer.learning_rate, "
                "a higher finetune.pull or more search.simulations",
                describe_standing(self._rounds),
            )
        return metrics
