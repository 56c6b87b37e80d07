"""The player behind the protocol: how long it thinks, when it passes and when it gives up."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, evaluator_for
from fupan.engine.play.clock import Clock
from fupan.engine.play.endgame import Endgame
from fupan.engine.play.players import RESIGN, blurred
from fupan.engine.play.swap import minding_swap
from fupan.engine.play.thinker import Thinker
from fupan.engine.search import Candidate
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.system.arrays import Array
from fupan.gtp.board import Board
from fupan.gtp.settings import DEFAULT_SIMULATIONS, EngineSettings

HOPELESS_MOVES = 3
"""It resigns only after so many hopeless moves in a row."""
CAPTURE_SIMULATIONS = 32
SCORE_SLACK = 4
"""After the opponent's pass, it does not play on in the hope of fewer points than this."""


class Agent:
    def __init__(self, settings: EngineSettings) -> None:
        model = Model.load(settings.model, settings.game)
        rules = Rules.of(
            model.info.game, model.info.size if settings.size is None else settings.size, swap=settings.swap
        )
        self.settings, self.board = settings, Board(replace(rules, go_style=settings.go_coordinates))
        self.network = evaluator_for(model, backend=settings.backend, threads=settings.threads)
        self.clocks: dict[int, Clock] = {}
        self._rng = np.random.default_rng(settings.seed)
        self._judge: Evaluator = self.network
        if settings.level:
            self._judge = blurred(self.network, (10 - settings.level) / 3, self._rng)
        self._thinkers: dict[int, Thinker] = {}  # for the one size in use
        self._hopeless: dict[int, int] = {}

    @property
    def thinker(self) -> Thinker:
        rules = self.board.rules
        if rules.size not in self._thinkers:
            batch = (
                128 if self.network.backend.startswith(("cuda", "tensorrt")) else 16 * self.settings.threads
            )
            self._thinkers = {rules.size: Thinker(rules, self._judge, self._rng, batch)}
        return self._thinkers[rules.size]

    def new_game(self, position: Position, earlier: list[Position] | None = None) -> None:
        self.board.start(position, earlier)
        self._hopeless = {}
        for clock in self.clocks.values():
            clock.reset()

    def warm_up(self) -> None:
        """Use all that a move can need, so that nothing is compiled while a clock runs."""
        if self.board.rules.size in self._thinkers:
            return
        position = Position(self.board.rules)
        for _ in range(2):
            position.play(self.thinker.search(position, 4).move)
        if position.rules.game.resumable:
            Endgame(position, self.network).settled  # noqa: B018
        position.result()

    def _limits(self, position: Position, asked: float) -> tuple[float, float]:
        """Simulations, and a deadline on the monotonic clock."""
        settings, seconds = self.settings, self.settings.seconds or math.inf
        if clock := self.clocks.get(position.to_move):
            moves_to_go = max(np.count_nonzero(position.stones() == EMPTY) / 2, position.rules.size + 3)
            seconds = min(seconds, clock.budget(moves_to_go))
        simulations = settings.simulations or (settings.level and 2 ** (settings.level - 1))
        return simulations or (DEFAULT_SIMULATIONS if seconds == math.inf else math.inf), asked + seconds

    def think(
        self,
        position: Position,
        asked: float | None = None,
        stop: Callable[[], bool] = bool,
        allowed: Array | None = None,
    ) -> Candidate:
        """Search within the limits that count from the time `asked`, or until `stop` says so after a step."""
        stepped = time.monotonic()
        simulations, deadline = self._limits(position, asked or stepped)
        for _ in self.thinker.steps(position, simulations, allowed):
            step, stepped = time.monotonic() - stepped, time.monotonic()
            if stop() or stepped + step > deadline:
                break
        return self.thinker.candidates(1)[0]

    def choose(
        self,
        position: Position,
        asked: float | None = None,
        stop: Callable[[], bool] = bool,
        allowed: Array | None = None,
    ) -> int:
        """A move or RESIGN. Nothing is played."""
        rules = position.rules
        if position.over and not rules.game.resumable:
            return rules.extra if rules.game.extra_move == "pass" else RESIGN
        best = self.think(position, asked, stop, allowed)
        if self._gives_up(position, best):
            return RESIGN
        if rules.game.resumable and allowed is None:
            return self._with_manners(position, best)
        return minding_swap(position, best.move, best.value, self.network)

    def _gives_up(self, position: Position, best: Candidate) -> bool:
        rules, colour = position.rules, position.to_move
        # With a handicap the win rate starts near zero, so the score must agree.
        behind = (
            best.score < -rules.size or not rules.game.scored or "score" not in self.network.model.info.heads
        )
        hopeless = best.winrate < self.settings.resign and behind and 3 * len(position.moves) >= rules.points
        self._hopeless[colour] = self._hopeless.get(colour, 0) + 1 if hopeless else 0
        return self._hopeless[colour] >= HOPELESS_MOVES

    def _with_manners(self, position: Position, best: Candidate) -> int:
        """In Go, pass once nothing is left to play for, but by default only after taking the dead stones."""
        passing, end = position.rules.extra, Endgame(position, self.network)
        friendly, invited = self.settings.friendly_pass, position.moves[-1:] == [passing]
        lead = end.cleared.score() * position.to_move
        content = lead >= best.score - SCORE_SLACK or end.gains_nothing(best.move)
        agreed = invited and content and (lead > 0 or best.winrate < 0.1)
        if not (best.move == passing or end.settled or agreed):
            return best.move
        if friendly or not (captures := end.capturing_moves()).any():
            # Otherwise the board may be counted as it stands, and a pass must not lose that count.
            safe = friendly or position.score() * position.to_move > 0 or best.value < 0
            return passing if safe else best.move
        capture = self.thinker.search(position, CAPTURE_SIMULATIONS, captures)
        return capture.move if capture.value > best.value - 0.5 else best.move

    def ponder(self, stop: Callable[[], bool]) -> None:
        if self.settings.ponder and not self.settings.level and not self.board.position.over and not stop():
            for _ in self.thinker.steps(self.board.position):
                if stop():
                    return

    def counted(self) -> Position:
        """The position as it would be scored: in Go, without its dead stones."""
        position = self.board.position
        return (
            Endgame(position, self.network, play_on=True).cleared
            if position.rules.game.resumable
            else position
        )
