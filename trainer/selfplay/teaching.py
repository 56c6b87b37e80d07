"""A distillation's games. With no search, each move is drawn from the teacher's policy or the pupil's."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from fupan.engine.games.position import sensible_moves
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator
from fupan.engine.search import Evaluator
from fupan.engine.system.arrays import Array, softmax
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.games import Opening
from fupan.trainer.data.labels import LabelledGame, distances, label_type
from fupan.trainer.data.trajectories import STEP
from fupan.trainer.selfplay.boards import BoardActor, GameInProgress
from fupan.trainer.selfplay.variety import fresh_opening


class Teaching(NamedTuple):
    """What a distillation's workers need beside the settings."""

    teacher: Model
    openings: Sequence[Opening] = ()
    """Positions of the user's records, for a share of the games to begin from."""


def labels_by(network: NetworkEvaluator, rules: Rules, states: Array, sensible: Array) -> Array:
    """[states] of `label_type`, from one evaluation each. `sensible` is a mask of [states, moves]."""
    labels = np.zeros(len(states), label_type(rules))
    if not len(states):
        return labels
    encoder = network.model.encoder
    heads = network.outputs(encoder.encode(states))
    logits = encoder.decode(states, heads["policy"])
    labels["policy"] = softmax(np.where(sensible, logits, -np.inf))
    labels["value"] = heads["value"]
    if "score" in heads:
        labels["score"] = heads["score"]
    if "ownership" in heads:
        labels["ownership"] = encoder.decode(states, heads["ownership"])
    return labels


def _record_of(game: GameInProgress) -> LabelledGame:
    return cast(LabelledGame, game.episode)


class TeachingActor(BoardActor):
    """The teacher plays some games and the pupil the others, and the teacher labels positions of both.

    A label is the costly part. So the pupil's games get one only now and then, since neighbouring positions
    teach much the same, and the pupil finishes every decided game with fewer still.
    """

    def __init__(
        self,
        settings: Settings,
        rules: Rules,
        rng: np.random.Generator,
        teacher: NetworkEvaluator,
        openings: Sequence[Opening] = (),
    ) -> None:
        super().__init__(settings, rules, rng)
        self._teacher = teacher
        self._openings = [opening for opening in openings if opening.size == rules.size]

    def _search_with(self, evaluator: Evaluator, simulations: int) -> None:
        self._pupil = cast(NetworkEvaluator, evaluator)

    def _begin(self, restart: Opening | None) -> None:
        from_a_record = bool(self._openings) and self._rng.random() < self.settings.control.restart_rate
        if from_a_record:
            opening = self._openings[self._rng.integers(len(self._openings))]
        else:
            opening = fresh_opening(self.rules, self.settings.variety, self._rng)
        game = LabelledGame.begin(opening, restarted=from_a_record)
        game.by_pupil = self._rng.random() < self.settings.distill.pupil_games
        self.resume(game)

    def _move(self, games: list[GameInProgress]) -> None:
        distill = self.settings.distill
        decided = np.array(self._decided(games))
        teacher_moves = ~decided & [not _record_of(game).by_pupil for game in games]
        label_rates = np.where(decided, distill.decided_label_rate, distill.label_rate)
        labelled = teacher_moves | (self._rng.random(len(games)) < label_rates)

        states = self._observations(games)
        sensible = sensible_moves(states)
        by_pupil = labels_by(self._pupil, self.rules, states, sensible)
        by_teacher = labels_by(self._teacher, self.rules, states[labelled], sensible[labelled])
        self._keep_labels([games[row] for row in np.flatnonzero(labelled)], by_teacher, by_pupil[labelled])

        best_known = by_pupil.copy()
        best_known[labelled] = by_teacher
        policies = np.where(teacher_moves[:, None], best_known["policy"], by_pupil["policy"])
        steps = np.zeros(len(games), STEP)
        steps["move"] = self._draw_moves(policies, sensible)
        steps["full"] = labelled
        steps["value"] = best_known["value"]
        no_search_policies = np.empty((0, self.rules.moves), np.float16)
        self._advance(games, steps, no_search_policies)

    def _keep_labels(self, games: list[GameInProgress], by_teacher: Array, by_pupil: Array) -> None:
        measures: dict[str, Any] = distances(by_teacher, by_pupil)
        for row, game in enumerate(games):
            distance = {name: float(amounts[row]) for name, amounts in measures.items()}
            _record_of(game).add_label(by_teacher[row : row + 1], distance)

    def _draw_moves(self, policies: Array, sensible: Array) -> Array:
        """From each of [games, moves], or for a deliberate mistake, from all the sensible moves alike."""
        mistakes = self._rng.random(len(policies)) < self.settings.distill.mistake_rate
        weights = np.where(mistakes[:, None], sensible, policies)
        return np.asarray((weights / self._rng.exponential(size=weights.shape)).argmax(1))
