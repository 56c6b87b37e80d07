"""Many games of self-play, a move at a time, on one batched search."""

import math

import numpy as np

from fupan.engine.compiler import Array
from fupan.engine.evaluation import Evaluator, constant_evaluator
from fupan.engine.position import Position, stack
from fupan.engine.rules import Rules
from fupan.engine.search import Search
from fupan.engine.search.tree import EVALUATED, OPENED, ROOT, line_to
from fupan.trainer.control import METHODS
from fupan.trainer.episode import STEP, Episode, Opening, Sighting
from fupan.trainer.settings import Settings
from fupan.trainer.variety import fresh_opening

DECIDED = 0.9
"""A game counts as decided while the last two searches were this sure of the same winner."""


class SelfPlay:
    """The games on one size of board, with their search control."""

    def __init__(self, settings: Settings, rules: Rules, rng: np.random.Generator) -> None:
        self.settings, self.rules, self._rng = settings, rules, rng
        # Games on a larger board last longer. Fewer at a time keep as many moves waiting for their result.
        shrinkage = min(1, settings.game.rules.points / rules.points)
        self._parallel = math.ceil(settings.selfplay.parallel_games * shrinkage)
        self.control = METHODS[settings.control.method](settings.control, rng)
        self.games: list[tuple[Episode, Position]] = []
        self._search = Search(
            self.rules,
            constant_evaluator,
            settings.search.for_engine(),
            rng,
            simulations=max(settings.search.simulations, settings.search.fast_simulations),
            trees=self._parallel,
        )

    def play(self, evaluator: Evaluator, states: int, guided: bool = True) -> list[Episode]:
        """Make exactly `states` moves and return the games that ended. The others carry over.

        Unless they are `guided`, search control neither starts the games nor hears of them.
        """
        self._search.evaluator, parallel = evaluator, self._parallel
        finished: list[Episode] = []
        for done in range(0, states, parallel):
            while len(self.games) < parallel:
                self.resume(self._begin(guided))
            self._move(self.games[: states - done])
            finished += self._collect(guided)
        return finished

    def play_out(self, evaluator: Evaluator, openings: list[Opening]) -> list[Episode]:
        """One unguided game from each opening, in the order that they end."""
        self._search.evaluator, finished = evaluator, []
        for opening in openings:
            self.resume(Episode.begin(opening, restarted=True))
        while self.games:
            self._move(self.games[: self._parallel])
            finished += self._collect(guided=False)
        return finished

    def resume(self, episode: Episode) -> None:
        self.games.append((episode, Position(episode.opening.rules, episode.moves)))

    def _begin(self, guided: bool) -> Episode:
        if guided and (opening := self.control.choose()):
            return Episode.begin(opening, restarted=True)
        return Episode.begin(fresh_opening(self.rules, self.settings.variety, self._rng), restarted=False)

    def _draw_full_searches(self, games: list[tuple[Episode, Position]]) -> Array:
        """Playout-cap randomisation (Wu, 2019): [games], whether each gets a full search or a fast one."""
        search, last = self.settings.search, (episode.steps["value"][-2:].tolist() for episode, _ in games)
        decided = [len(two) == 2 and abs(two[0] - two[1]) > 2 * DECIDED for two in last]
        return self._rng.random(len(games)) < search.full_rate * np.where(
            decided, search.decided_full_rate, 1
        )

    def _move(self, games: list[tuple[Episode, Position]]) -> None:
        states = stack([position for _, position in games])
        search, full = self.settings.search, self._draw_full_searches(games)
        decisions = self._search.run(states, np.where(full, search.simulations, search.fast_simulations))
        self._note_sightings(games)
        roots = self._search.forest.nodes[: len(games), ROOT]
        steps, policies = np.empty(len(games), STEP), decisions.policies.astype(np.float16)
        steps["move"], steps["value"], steps["full"] = decisions.moves, decisions.values, full
        steps["rank"], steps["estimate"] = roots["rank"], roots["regret"]
        for tree, (episode, position) in enumerate(games):
            episode.add(steps[tree : tree + 1], policies[tree : tree + 1])
            position.force(int(decisions.moves[tree]), position.to_move)

    def _note_sightings(self, games: list[tuple[Episode, Position]]) -> None:
        nodes, sizes = self._search.forest.nodes, self._search.forest.sizes
        if (scores := self.control.score_nodes(nodes)) is None:
            return
        judged = (np.arange(nodes.shape[1]) < sizes[:, None]) & np.isin(nodes["status"], (EVALUATED, OPENED))
        best = np.where(judged, scores, -np.inf).argmax(1)
        for tree, ((episode, position), index) in enumerate(zip(games, best, strict=False)):
            line, estimate = tuple(line_to(nodes[tree], index)), float(nodes["regret"][tree, index])
            episode.sightings.append(
                Sighting(len(position.moves), line, float(scores[tree, index]), estimate)
            )

    def _collect(self, guided: bool) -> list[Episode]:
        """Take the games that are over off the table."""
        ended = [(episode, position) for episode, position in self.games if position.over]
        self.games = [(episode, position) for episode, position in self.games if not position.over]
        for episode, position in ended:
            episode.score = position.score()
            if guided:
                self.control.learn(episode)
            episode.sightings = []
        return [episode for episode, _ in ended]
