"""Plays games between two players under our rules."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fupan.engine.games.game import BLACK, EMPTY
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.play.players import RESIGN, Player
from fupan.gtp.client import EngineFailure
from fupan.tools.arena.opponent import Opponent


@dataclass
class Game:
    """A game of a match. Players are 0 and 1, and player 0 has Black in the even games."""

    number: int
    position: Position
    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0])
    ending: str = ""
    """score, resignation, time, adjudication or, for a game that does not count, failure."""
    winner: int = EMPTY
    """A colour."""
    remark: str = ""
    failure: str = ""
    """Its kind."""

    def player(self, colour: int) -> int:
        return (self.number + (colour != BLACK)) % 2


class Referee:
    def __init__(self, players: Sequence[Player], clock: float | None, stop: threading.Event) -> None:
        self.players, self._clock, self._stop = players, clock, stop

    def play(self, games: list[Game]) -> Iterator[Game]:
        """Advance all `games` together, and yield each as it ends."""
        for index, player in enumerate(self.players):
            if isinstance(player, Opponent):
                try:
                    player.prepare()
                except EngineFailure as failure:
                    self._fail(games[0], index, failure, adjudicate=False)
        while games:
            for index in range(2):
                due = [
                    game for game in games if not game.ending and game.player(game.position.to_move) == index
                ]
                if self._stop.is_set():
                    return
                if due:
                    self._move(index, due)
            yield from (game for game in games if game.ending)
            games = [game for game in games if not game.ending]

    def _move(self, index: int, games: list[Game]) -> None:
        left = self._clock - games[0].seconds[index] if self._clock else None
        started = time.monotonic()
        try:
            moves = self.players[index].choose([game.position for game in games], left)
        except EngineFailure as failure:
            self._fail(games[0], index, failure, adjudicate=True)
            return
        seconds = (time.monotonic() - started) / len(games)
        for game, move in zip(games, moves, strict=True):
            game.seconds[index] += seconds
            if self._clock and game.seconds[index] > self._clock:
                game.ending, game.winner = "time", -game.position.to_move
            elif move == RESIGN:
                game.ending, game.winner = "resignation", -game.position.to_move
            else:
                game.position.play(move)
                game.position.pass_if_forced()
                if game.position.over:
                    game.ending, game.winner = "score", game.position.winner()

    def _fail(self, game: Game, index: int, failure: EngineFailure, adjudicate: bool) -> None:
        player = self.players[index]
        assert isinstance(player, Opponent)
        player.close()
        game.ending, game.failure = "failure", failure.kind
        game.remark = f"the {('first', 'second')[index]} player failed: {failure}"
        # A proof counts either way. Leaving out the games that a program had won would flatter the other.
        if adjudicate and not self._stop.is_set() and (winner := player.proven_winner(game.position)):
            game.ending, game.winner = "adjudication", winner
            game.remark += f"; its solver proves that {COLOUR_NAMES[winner]} wins"
