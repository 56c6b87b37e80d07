"""Self-play in a board game."""

import math
from typing import Any

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.games.rules import Rules
from fupan.engine.search import MuZeroSearch
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.search.tree import EVALUATED, OPENED, line_to
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import Episode, Opening, Played, Sighting
from fupan.trainer.selfplay.table import Table
from fupan.trainer.selfplay.variety import fresh_opening

DECIDED = 0.9
"""A game counts as decided while the last two searches were this sure of the same winner."""

Games = list[tuple[Episode, Position]]


class SelfPlay(Table):
    def __init__(self, settings: Settings, rules: Rules, rng: np.random.Generator) -> None:
        # Games on a larger board last longer. Fewer at a time keep as many moves waiting for their result.
        shrinkage = min(1, settings.game.rules.points / rules.points)
        super().__init__(settings, rules.size, math.ceil(settings.selfplay.parallel_games * shrinkage), rng)
        self.rules = rules

    def play_out(self, evaluator: Evaluator, openings: list[Opening]) -> list[Played]:
        """One unguided game from each opening, in the order that they end."""
        self._take_up(evaluator)
        finished = []
        for opening in openings:
            self._begin(opening)
        while self.games:
            self._move(self.games[: self._parallel])
            finished += self._collect(guided=False)
        return finished

    def unfinished(self) -> tuple[list[Played], list[Any]]:
        return [episode for episode, _ in self.games], [None] * len(self.games)

    def resume(self, played: Episode, note: Any = None) -> None:
        self.games.append((played, Position(played.opening.rules, played.moves)))

    def _begin(self, restart: Opening | None) -> None:
        opening = restart or fresh_opening(self.rules, self.settings.variety, self._rng)
        self.resume(Episode.begin(opening, restarted=restart is not None))

    def _situations(self, games: Games) -> Array:
        return stack([position for _, position in games])

    def _decided(self, games: Games) -> list[bool]:
        last = (episode.steps["value"][-2:].tolist() for episode, _ in games)
        return [len(two) == 2 and abs(two[0] - two[1]) > 2 * DECIDED for two in last]

    def _advance(self, games: Games, steps: Array, policies: Array) -> None:
        self._note_sightings(games)
        for tree, ((episode, position), move) in enumerate(zip(games, steps["move"].tolist(), strict=True)):
            episode.add(steps[tree : tree + 1], policies[tree : tree + 1])
            position.force(move, position.to_move)

    def _note_sightings(self, games: Games) -> None:
        nodes, sizes = self._search.forest.nodes, self._search.forest.sizes
        if isinstance(self._search, MuZeroSearch):  # Play cannot start from a state that was only imagined.
            nodes = nodes[:, :1]
        if (scores := self.control.score_nodes(nodes)) is None:
            return
        judged = (np.arange(nodes.shape[1]) < sizes[:, None]) & np.isin(nodes["status"], (EVALUATED, OPENED))
        best = np.where(judged, scores, -np.inf).argmax(1)
        for tree, ((episode, position), index) in enumerate(zip(games, best, strict=False)):
            line, estimate = tuple(line_to(nodes[tree], index)), float(nodes["regret"][tree, index])
            episode.sightings.append(
                Sighting(len(position.moves), line, float(scores[tree, index]), estimate)
            )

    def _collect(self, guided: bool) -> list[Played]:
        ended = [(episode, position) for episode, position in self.games if position.over]
        self.games = [(episode, position) for episode, position in self.games if not position.over]
        for episode, position in ended:
            episode.score = position.score()
            if guided:
                self.control.learn(episode)
            episode.sightings = []
        return [episode for episode, _ in ended]
