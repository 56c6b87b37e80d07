"""An iteration of a linear run: one game, a step of learning after each move, and then a new feature."""

import logging
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import safetensors.numpy

from fupan.engine.encoders.atoms import Sight
from fupan.engine.encoders.features import atomic_features
from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.inference import Model
from fupan.engine.inference.linear import evaluate_by_playouts, moves_and_atoms, stored_sides
from fupan.engine.search import Decisions, Evaluation, Search, SearchSettings
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.games import Episode, Opening
from fupan.trainer.data.targets import discounted_sums
from fupan.trainer.data.trajectories import STEP
from fupan.trainer.linear.experience import Experience
from fupan.trainer.linear.export import linear_model
from fupan.trainer.linear.learner import SideLearner, Weights
from fupan.trainer.runs.changes import Change, differences
from fupan.trainer.runs.metrics import game_metrics
from fupan.trainer.runs.resuming import window_of
from fupan.trainer.runs.run import BufferRecord, Checkpoint, Metrics, Run
from fupan.trainer.selfplay.exploration import DISCOUNT, corrections, explored_moves, policy_gap

log = logging.getLogger(__name__)

SELF_PLAY = SearchSettings("biased", temperature=1, solver=False)
TREE_ROOM = 4
"""In searches. A tree is kept from move to move."""


class Turn(NamedTuple):
    """A step of a game, as the learners take it."""

    mover: int
    experience: Experience
    chosen: int
    """The move's place among the state's."""


class LinearTrainer:
    """A linear run's state in memory. It works on one core."""

    def __init__(self, run: Run, settings: Settings) -> None:
        self.run = run
        self.settings = settings
        self._rules = settings.game.rules
        self._sight = Sight.of(self._rules)
        self._history = run.metrics()
        self._sides = {
            colour: SideLearner(settings, atomic_features(self._rules.game)) for colour in (BLACK, WHITE)
        }
        if self._history:
            self._restore()
        if values := differences(run.settings_at(), settings):
            change = Change(self.finished + 1, values)
            run.record(change)
            log.info("%s", change)

    @property
    def finished(self) -> int:
        return len(self._history)

    def iterate(self) -> Metrics:
        started = time.monotonic()
        rng = np.random.default_rng([self.settings.seed, 2, self.finished])
        episode = Episode.begin(Opening(self._rules), restarted=False)
        losses = []
        for _ in self._play(episode, rng):
            losses += [side.imitate(rng) for side in self._sides.values() if side.buffer]
        turns = self._remember(episode)
        if self.settings.selfplay.exploration:
            self._train_explorers(turns, discounted_sums(episode.steps["gap"], DISCOUNT))
        for side in self._sides.values():
            if side.buffer:
                side.grow(rng)
        return self._commit(episode, losses, time.monotonic() - started)

    def _play(self, episode: Episode, rng: np.random.Generator) -> Iterator[None]:
        """Pauses after each move."""

        def evaluate(states: Array) -> Evaluation:
            return evaluate_by_playouts(states, policies, self._sight, rng)

        simulations = self.settings.search.simulations
        search = Search(self._rules, evaluate, SELF_PLAY, rng, simulations=TREE_ROOM * simulations)
        position = episode.opening.position()
        while not position.over:
            policies = (self._sides[BLACK].policy, self._sides[WHITE].policy)
            if not position.moves or not search.advance(
                position.moves[-1:], position.colours[-1:], position.state
            ):
                search.start(position.state)
            search.grow(simulations)
            decisions = search.decide()
            step = self._step(position, decisions, rng)
            episode.add(step, decisions.policies.astype(np.float16))
            position.force(int(step["move"][0]), position.to_move)
            yield
        episode.score = position.score()

    def _step(self, position: Position, decisions: Decisions, rng: np.random.Generator) -> Array:
        step = np.zeros(1, STEP)
        step["move"] = decisions.moves
        step["mover"] = position.to_move
        step["full"] = True
        step["value"] = decisions.values
        step["worth"] = decisions.root_values
        if share := self.settings.selfplay.exploration:
            moves, atoms = moves_and_atoms(position.state, self._sight)
            apprentice, explorer = np.zeros((2, 1, self._rules.moves))
            experience = Experience(atoms, decisions.policies[0, moves])
            apprentice[0, moves], explorer[0, moves] = self._sides[position.to_move].probabilities(experience)
            step["move"], step["chance"] = explored_moves(
                decisions.moves, decisions.policies, explorer, share, rng
            )
            step["gap"] = policy_gap(decisions.policies, apprentice)
        return step

    def _remember(self, episode: Episode) -> list[Turn]:
        position = episode.opening.position()
        turns = []
        for move, policy, weight in zip(
            episode.steps["move"].tolist(), episode.policies, self._weights(episode).tolist(), strict=True
        ):
            moves, atoms = moves_and_atoms(position.state, self._sight)
            expert = policy[moves].astype(np.float64)
            experience = Experience(atoms, expert / expert.sum(), weight)
            turns.append(Turn(position.to_move, experience, int(np.searchsorted(moves, move))))
            position.force(move, position.to_move)
        for colour, side in self._sides.items():
            side.buffer.add([turn.experience for turn in turns if turn.mover == colour])
        return turns

    def _weights(self, episode: Episode) -> Array:
        """[steps]. The mean duration of Eq. 11 is common to all, and so cancels in a batch."""
        steps = episode.steps
        weights = np.ones(len(steps))
        if self.settings.replay.episode_weighting:
            weights /= len(steps)
        if self.settings.selfplay.exploration and self.settings.replay.correct_exploration:
            searched = episode.policies[np.arange(len(steps)), steps["move"]].astype(np.float64)
            weights *= corrections(searched, steps["chance"])
        return weights

    def _train_explorers(self, turns: list[Turn], returns: Array) -> None:
        for colour, side in self._sides.items():
            if own := [index for index, turn in enumerate(turns) if turn.mover == colour]:
                chosen = np.array([turns[index].chosen for index in own])
                side.reinforce([turns[index].experience for index in own], chosen, returns[own])

    def _commit(self, episode: Episode, losses: list[float], seconds: float) -> Metrics:
        last = self._history[-1] if self._history else {"total_states": 0, "total_seconds": 0.0}
        metrics = {
            "iteration": self.finished + 1,
            "stage": "train",
            "size": self._rules.size,
            "simulations": self.settings.search.simulations,
            "workers": 1,
            "states": len(episode.steps),
            "total_states": last["total_states"] + len(episode.steps),
            "seconds": seconds,
            "total_seconds": last["total_seconds"] + seconds,
            "selfplay_seconds": seconds,
            "replay_states": sum(len(side.buffer) for side in self._sides.values()),
            "features": sum(len(side.features) for side in self._sides.values()),
            **game_metrics([episode]),
            **({"policy_loss": float(np.mean(losses))} if losses else {}),
        }
        training = {
            "iteration": metrics["iteration"],
            "states": metrics["total_states"],
            "settings": self.settings.model_dump(exclude={"iterations"}),
        }
        model = linear_model(self._sides, self.settings, training)
        self.run.commit(metrics, [episode], model, self._checkpoint(), BufferRecord([], []))
        self._history.append(metrics)
        return metrics

    def _checkpoint(self) -> Checkpoint:
        """The features are in the model of the same iteration."""
        arrays = {}
        for colour, side in self._sides.items():
            arrays[COLOUR_NAMES[colour]] = np.stack([side.apprentice.as_array(), side.explorer.as_array()])
        return Checkpoint(safetensors.numpy.save(arrays), [])

    def _restore(self) -> None:
        arrays = safetensors.numpy.load(self.run.checkpoint().learner)
        model = Model.load(self.run.model_path(self.finished))
        for colour, (features, _) in zip((BLACK, WHITE), stored_sides(model), strict=True):
            side = self._sides[colour] = SideLearner(self.settings, features)
            side.apprentice, side.explorer = (Weights(*each) for each in arrays[COLOUR_NAMES[colour]])
        for _, episodes in window_of(self.run, self.settings.replay.window):
            for episode in episodes:
                assert isinstance(episode, Episode)
                self._remember(episode)
        self.run.restore_model(model)
