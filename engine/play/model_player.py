"""The one player of a model, which GTP, matches and the terminal share."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.inference.linear import LinearEvaluator
from fupan.engine.play import counting
from fupan.engine.play.clock import Clock
from fupan.engine.play.endgame import Endgame, endgames
from fupan.engine.play.levels import level_of, weakened
from fupan.engine.play.lockstep import LockstepSearch
from fupan.engine.play.memory import TreeMemory
from fupan.engine.play.passing import closing_move, minding_the_end
from fupan.engine.play.players import RESIGN, Player
from fupan.engine.play.resigning import Resignation
from fupan.engine.play.settings import DEFAULT_SIMULATIONS, PlayerSettings
from fupan.engine.play.swap import minding_swap
from fupan.engine.play.thinker import PLAYING_GUMBEL, Thinker, playing_settings
from fupan.engine.search import Candidate, Evaluator
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError

CAPTURE_SIMULATIONS = 32

Stop = Callable[[], bool]
"""Asked after each step of a search, which ends if it says so."""


def never() -> bool:
    return False


class ModelPlayer(Player):
    """Searches within its limits, and then minds the swap, the end of a game of Go, and resigning.

    It plays any size of the game in `rules`. With no tree to keep and no time to watch, `choose` searches
    many positions of that size in one batch.
    """

    def __init__(self, rules: Rules, network: NetworkEvaluator, settings: PlayerSettings) -> None:
        super().__init__()
        self.network = network
        self.settings = settings
        self._evaluator: Evaluator = network
        if isinstance(network, LinearEvaluator):
            network.rng = self.rng
        if settings.level:
            self._evaluator = weakened(network, level_of(settings.level), self.rng)
        self._resignation = Resignation(settings.resign, "score" in network.model.info.heads)
        self._thinkers: dict[int, Thinker] = {}  # for the one size in use
        self._memory = TreeMemory(rules, self._evaluator, settings.tree_memory)
        self._lockstep = self._new_lockstep(rules)
        self.capacity = self._lockstep.capacity if self._lockstep else 1
        if settings.tree_memory is not None or not self._lockstep:  # In lockstep it takes what it needs.
            self._memory.check(settings.simulations or 0)

    def _new_lockstep(self, rules: Rules) -> LockstepSearch | None:
        settings = self.settings
        if settings.keep_tree or settings.seconds:
            if not settings.is_plain_puct:
                raise FupanError("a player that keeps its tree or watches the time has only plain PUCT")
            return None
        search = PLAYING_GUMBEL if settings.algorithm == "gumbel" else playing_settings(self.network)
        search = replace(search, temperature=settings.temperature)
        simulations = self._simulation_limit() or DEFAULT_SIMULATIONS
        return LockstepSearch(rules, self._evaluator, search, self.rng, simulations)

    def thinker(self, rules: Rules) -> Thinker:
        """Its search for single positions on this size of board, with the tree of the last one."""
        if rules.size not in self._thinkers:
            thinker = Thinker(
                rules,
                self._evaluator,
                self.rng,
                tree_memory=self.settings.tree_memory,
                solve_endgames=self.settings.solve_endgames,
            )
            self._thinkers = {rules.size: thinker}
        return self._thinkers[rules.size]

    def warm_up(self, rules: Rules) -> None:
        """Use all that a move can need, so that nothing is compiled while a clock runs."""
        if rules.size in self._thinkers:
            return
        position = Position(rules)
        for _ in range(2):
            position.play(self.thinker(rules).search(position, 4).move)
        if rules.game.resumable:
            self.counted(position).owners()
        position.result()

    def new_game(self) -> None:
        self._resignation.forget()

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        if self._lockstep and seconds_left is None and not self._thinks_faster_alone(positions):
            bests = self._lockstep.best_moves(positions)
            return list(map(self._final_move, positions, bests, self._ends(positions)))
        clock = None if seconds_left is None else Clock(seconds_left)
        return [self.choose_move(position, clock) for position in positions]

    def _thinks_faster_alone(self, positions: list[Position]) -> bool:
        """In lockstep one game gives one leaf a step, and so work for only one thread."""
        fits = (self.settings.simulations or 0) <= self._memory.simulations
        return len(positions) == 1 and self.network.threads > 1 and self.settings.is_plain_puct and fits

    def choose_move(
        self, position: Position, clock: Clock | None = None, stop: Stop = never, allowed: Array | None = None
    ) -> int:
        """A move or RESIGN, from the `allowed` [moves] if that is given. Nothing is played."""
        game = position.rules.game
        if position.over and not game.resumable:
            return position.rules.extra if game.extra_move == "pass" else RESIGN
        best = self.think(position, clock, stop, allowed)
        end = self._ends([position])[0] if allowed is None else None
        return self._final_move(position, best, end)

    def think(
        self, position: Position, clock: Clock | None = None, stop: Stop = never, allowed: Array | None = None
    ) -> Candidate:
        """Search for as long as one move may take, and return the best move."""
        step_began = time.monotonic()
        seconds = self._time_limit(position, clock)
        deadline = step_began + seconds
        simulations = self._simulation_limit() or (DEFAULT_SIMULATIONS if seconds == math.inf else math.inf)
        thinker = self.thinker(position.rules)
        if not self.settings.keep_tree:
            thinker.forget()
        for _ in thinker.steps(position, simulations, allowed):
            now = time.monotonic()
            next_step_ends = now + (now - step_began)
            if stop() or next_step_ends > deadline:
                break
            step_began = now
        return thinker.candidates(1)[0]

    def ponder(self, position: Position, stop: Stop) -> None:
        """Think on the opponent's time. A level would no longer be that level if it did."""
        if self.settings.level or not self.settings.keep_tree or position.over or stop():
            return
        for _ in self.thinker(position.rules).steps(position):
            if stop():
                return

    def dead_stones(self, position: Position) -> Array:
        return counting.dead_stones(position, self.network)

    def counted(self, position: Position) -> Position:
        """The position as it would be scored: in Go, without its dead stones."""
        if position.rules.game.resumable:
            return counting.counted(position, self.dead_stones(position))
        return position

    def _simulation_limit(self) -> int | None:
        if self.settings.simulations or not self.settings.level:
            return self.settings.simulations
        return level_of(self.settings.level).simulations

    def _time_limit(self, position: Position, clock: Clock | None) -> float:
        seconds = self.settings.seconds or math.inf
        if clock is None:
            return seconds
        moves_to_go = max(np.count_nonzero(position.stones() == EMPTY) / 2, position.rules.board.side + 3)
        return min(seconds, clock.budget(moves_to_go))

    def _ends(self, positions: list[Position]) -> Sequence[Endgame | None]:
        """None in a game that the rules end, and not the players."""
        if positions[0].rules.game.resumable:
            return endgames(positions, self.network)
        return [None] * len(positions)

    def _final_move(self, position: Position, best: Candidate, end: Endgame | None) -> int:
        """What to do, given the search's best move."""
        if self._resignation.is_due(position, best):
            return RESIGN
        if end:
            search_among = partial(self.thinker(position.rules).search, position, CAPTURE_SIMULATIONS)
            move = minding_the_end(position, best, end, search_among, self.settings.friendly_pass)
            if move == position.rules.extra and self._would_pass_a_win_away(position, best):
                return closing_move(position, end, search_among)
            return move
        return minding_swap(position, best.move, best.value, self.network)

    def _would_pass_a_win_away(self, position: Position, best: Candidate) -> bool:
        """Whether the search expects to win, but people who counted now would find otherwise."""
        is_counted_by_people = self.settings.friendly_pass or position.rules.rule_set.leaves_dead_stones
        return is_counted_by_people and best.value > 0 and self.counted(position).winner() != position.to_move
