"""Self-play in a board game."""

import math
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.games.position import Position, sensible_moves, stack
from fupan.engine.games.rules import Rules
from fupan.engine.search import Evaluator, Search, TreeStates, search_with
from fupan.engine.system.arrays import Array
from fupan.engine.system.plugins import PluginError
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.games import Episode, Opening, TreeCandidate
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.selfplay.actor import Actor
from fupan.trainer.selfplay.passing import would_pass_a_win_away
from fupan.trainer.selfplay.variety import fresh_opening

DECIDED = 0.9
"""A game counts as decided while the last two searches were, on average, this sure of one winner."""


class GameInProgress(NamedTuple):
    """Its record so far, and where that has led."""

    episode: Episode
    position: Position


def _is_decided(episode: Episode) -> bool:
    if len(episode.steps) < 2:
        return False
    values = episode.steps["value"][-2:].tolist()
    movers = episode.steps["mover"][-2:].tolist()
    return bool(abs(values[0] * movers[0] + values[1] * movers[1]) > 2 * DECIDED)


class BoardActor(Actor[GameInProgress]):
    """Plays games under `rules`, which may have another size than the run's own."""

    def __init__(self, settings: Settings, rules: Rules, rng: np.random.Generator) -> None:
        # Games on a larger board last longer. Fewer at a time keep as many moves waiting for their result.
        shrinkage = min(1, settings.game.rules.points / rules.points)
        super().__init__(settings, math.ceil(settings.selfplay.parallel_games * shrinkage), rng)
        self.rules = rules

    def play_out(self, evaluator: Evaluator, openings: list[Opening]) -> list[Episode]:
        """One unguided game from each opening, in the order that they end."""
        self._search_with(evaluator, self.settings.search.simulations)
        finished = []
        for opening in openings:
            self._begin(opening)
        while self.games:
            self._move(self.games[: self.parallel_games])
            finished += self._collect(guided=False)
        return finished

    def unfinished(self) -> list[tuple[Trajectory[Any], Any]]:
        return [(game.episode, None) for game in self.games]

    def resume(self, trajectory: Episode, note: Any = None) -> None:
        position = Position.from_legal_moves(trajectory.opening.rules, trajectory.moves)
        self.games.append(GameInProgress(trajectory, position))

    def _new_search(self, evaluator: Evaluator, simulations: int) -> Search:
        settings = self.settings.engine_search
        return search_with(
            self.rules, evaluator, settings, self._rng, simulations=simulations, trees=self.parallel_games
        )

    def _begin(self, restart: Opening | None) -> None:
        if restart and (restart.rules.name, restart.size) != (self.rules.name, self.rules.size):
            method = self.settings.control.method
            raise PluginError(
                f"{method} chose a state of {restart.rules.name} on size {restart.size}, "
                f"while {self.rules.name} was played on size {self.rules.size}"
            )
        opening = restart or fresh_opening(self.rules, self.settings.variety, self._rng)
        self.resume(Episode.begin(opening, restarted=restart is not None))

    def _observations(self, games: list[GameInProgress]) -> Array:
        return stack([game.position for game in games])

    def _decided(self, games: list[GameInProgress]) -> list[bool]:
        return [_is_decided(game.episode) for game in games]

    def _restarting(self, games: list[GameInProgress]) -> Array:
        return np.array([game.episode.restarted and not len(game.episode.steps) for game in games])

    def _allowed(self, games: list[GameInProgress], observations: Array) -> Array | None:
        if not self.rules.game.resumable:
            return None
        allowed = sensible_moves(observations)
        passing = self.rules.extra
        for row in np.flatnonzero(allowed[:, passing] & allowed[:, :passing].any(1)):
            allowed[row, passing] = not would_pass_a_win_away(*games[row])
        return allowed

    def _note_candidates(self, games: list[GameInProgress], searched: TreeStates) -> None:
        scores = self.control.score_states(searched)
        if scores is None:
            return
        best_nodes = np.where(searched.evaluated, scores, -np.inf).argmax(1).tolist()
        for tree, game in enumerate(games):
            node = best_nodes[tree]
            candidate = TreeCandidate(
                ply=len(game.position.moves),
                line=tuple(self._search.line_to(tree, node)),
                score=float(scores[tree, node]),
                estimate=float(searched.regret[tree, node]),
            )
            game.episode.candidates.append(candidate)

    def _advance(self, games: list[GameInProgress], steps: Array, policies: Array) -> None:
        movers = [game.position.to_move for game in games]
        steps["mover"] = movers
        for tree, move in enumerate(steps["move"].tolist()):
            games[tree].episode.add(steps[tree : tree + 1], policies[tree : tree + 1])
            games[tree].position.force(move, movers[tree])

    def _collect(self, guided: bool) -> list[Episode]:
        finished = []
        going_on = []
        for game in self.games:
            if not game.position.over:
                going_on.append(game)
                continue
            game.episode.score = game.position.score()
            if guided:
                self.control.learn(game.episode)
            game.episode.candidates = []
            finished.append(game.episode)
        self.games = going_on
        return finished
