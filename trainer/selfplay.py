"""Many games of self-play, a move at a time, on one batched search."""

import numpy as np

from fupan.engine.evaluation import Evaluator, constant_evaluator
from fupan.engine.position import Position
from fupan.engine.search import Search
from fupan.engine.search.tree import EVALUATED, OPENED, ROOT, line_to
from fupan.trainer.control import METHODS
from fupan.trainer.episode import STEP, Episode, Opening, Sighting
from fupan.trainer.settings import Settings


class SelfPlay:
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.settings, self.rules = settings, settings.game.rules
        self.control = METHODS[settings.control.method](settings.control, rng)
        self.games: list[tuple[Episode, Position]] = []
        self._search = Search(
            self.rules,
            constant_evaluator,
            settings.search.for_engine(),
            rng,
            simulations=settings.search.simulations,
            trees=settings.selfplay.parallel_games,
        )

    def play(self, evaluator: Evaluator, states: int) -> list[Episode]:
        """Make exactly `states` moves and return the games that ended. The others carry over."""
        self._search.evaluator, parallel = evaluator, self.settings.selfplay.parallel_games
        finished: list[Episode] = []
        for done in range(0, states, parallel):
            while len(self.games) < parallel:
                self.resume(self._begin())
            self._move(self.games[: states - done])
            finished += [self._finish(episode, position) for episode, position in self.games if position.over]
            self.games = [(episode, position) for episode, position in self.games if not position.over]
        return finished

    def resume(self, episode: Episode) -> None:
        self.games.append((episode, Position(episode.opening.rules, episode.moves)))

    def _begin(self) -> Episode:
        opening = self.control.choose()
        return Episode.begin(opening or Opening(self.rules), restarted=opening is not None)

    def _move(self, games: list[tuple[Episode, Position]]) -> None:
        states = np.concatenate([position.state for _, position in games], dtype=self.rules.game.state)
        decisions = self._search.run(states, self.settings.search.simulations)
        self._note_sightings(games)
        roots = self._search.forest.nodes[: len(games), ROOT]
        steps, policies = np.empty(len(games), STEP), decisions.policies.astype(np.float16)
        steps["move"], steps["value"] = decisions.moves, decisions.values
        steps["rank"], steps["estimate"] = roots["rank"], roots["regret"]
        for tree, (episode, position) in enumerate(games):
            episode.add(steps[tree : tree + 1], policies[tree : tree + 1])
            position.play(decisions.moves[tree])

    def _note_sightings(self, games: list[tuple[Episode, Position]]) -> None:
        nodes, sizes = self._search.forest.nodes, self._search.forest.sizes
        if (scores := self.control.score_nodes(nodes)) is None:
            return
        judged = (np.arange(nodes.shape[1]) < sizes[:, None]) & np.isin(nodes["status"], (EVALUATED, OPENED))
        best = np.where(judged, scores, -np.inf).argmax(1)
        for tree, ((episode, position), index) in enumerate(zip(games, best, strict=False)):
            line, estimate = tuple(line_to(nodes[tree], index)), float(nodes["regret"][tree, index])
            episode.sightings.append(Sighting(len(position.moves), line, float(scores[tree, index]), estimate))

    def _finish(self, episode: Episode, position: Position) -> Episode:
        episode.score = position.score()
        self.control.learn(episode)
        episode.sightings = []
        return episode
