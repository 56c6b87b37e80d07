"""Playing games between two players under our rules."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.play.counting import counted
from fupan.engine.play.players import RESIGN, Player
from fupan.gtp.client import EngineFailure
from fupan.tools.arena.dead_stones import Arbiter
from fupan.tools.arena.opponent import Opponent

ORDINALS = ("first", "second")


@dataclass
class MatchGame:
    """One game of a match. The first player is 0 and has Black in the even games; the second is 1."""

    number: int
    position: Position
    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0])
    """The time that each player has used."""
    ending: str = ""
    """score, resignation, time, adjudication or, for a game that does not count, failure."""
    winner: int = EMPTY
    """A colour."""
    remark: str = ""
    failure: str = ""
    """How a program failed, if one did: an `EngineFailure`'s kind."""
    cleared: Position | None = None
    """The board that was counted, where dead stones had to be taken off it."""

    @property
    def first_players_colour(self) -> int:
        return BLACK if self.number % 2 == 0 else WHITE

    @property
    def first_players_points(self) -> float | None:
        """Of a finished game. None if it does not count."""
        if self.ending == "failure":
            return None
        if self.winner == EMPTY:
            return 0.5
        return 1.0 if self.winner == self.first_players_colour else 0.0

    def player(self, colour: int) -> int:
        """The player who has this colour."""
        return 0 if colour == self.first_players_colour else 1

    def waits_for(self, player: int) -> bool:
        return not self.ending and self.player(self.position.to_move) == player

    def end(self, ending: str, winner: int) -> None:
        self.ending = ending
        self.winner = winner

    def forfeit(self, ending: str) -> None:
        """The side to move loses."""
        self.end(ending, winner=-self.position.to_move)

    def play(self, move: int) -> None:
        self.position.play(move)
        self.position.pass_if_forced()
        if self.position.over:
            self.end("score", self.position.winner())


class Referee:
    """Asks two players for their moves and keeps their time. It leaves its games once `stop` is set.

    A game with a clock or with another program is alone in its batch.
    """

    def __init__(self, players: Sequence[Player], clock: float | None, stop: threading.Event) -> None:
        self.players = players
        self._clock = clock
        self._stop = stop
        self._arbiter = Arbiter()

    def play(self, games: list[MatchGame]) -> Iterator[MatchGame]:
        """Advance all `games` together, and yield each as it ends. The position alone says who moves."""
        self._prepare_programs(games[0])
        while games:
            for player in range(2):
                if self._stop.is_set():
                    return
                if due := [game for game in games if game.waits_for(player)]:
                    self._move(player, due)
            yield from (game for game in games if game.ending)
            games = [game for game in games if not game.ending]

    def _prepare_programs(self, game: MatchGame) -> None:
        for player, program in enumerate(self.players):
            if isinstance(program, Opponent):
                try:
                    program.prepare()
                except EngineFailure as failure:
                    self._void(game, player, failure)

    def _move(self, player: int, games: list[MatchGame]) -> None:
        """Have the player make one move in each game. They share the time that it takes."""
        seconds_left = self._clock - games[0].seconds[player] if self._clock else None
        started = time.monotonic()
        try:
            moves = self.players[player].choose([game.position for game in games], seconds_left)
        except EngineFailure as failure:
            self._void(games[0], player, failure)
            self._adjudicate(games[0], player)
            return
        seconds = (time.monotonic() - started) / len(games)
        for game, move in zip(games, moves, strict=True):
            game.seconds[player] += seconds
            if self._clock and game.seconds[player] > self._clock:
                game.forfeit("time")
            elif move == RESIGN:
                game.forfeit("resignation")
            else:
                game.play(move)
                if game.ending and game.position.rules.rule_set.leaves_dead_stones:
                    self._count_without_dead_stones(game)

    def _count_without_dead_stones(self, game: MatchGame) -> None:
        dead, undecided = self._arbiter.judge(game.position, self.players)
        game.cleared = counted(game.position, dead)
        game.end("score", game.cleared.winner())
        if undecided:
            game.remark = f"the players did not agree on {undecided} stones, which the shipped model judged"

    def _void(self, game: MatchGame, player: int, failure: EngineFailure) -> None:
        """Stop the program that failed. It starts again when it is next needed."""
        self.players[player].close()
        game.end("failure", EMPTY)
        game.failure = failure.kind
        game.remark = f"the {ORDINALS[player]} player failed: {failure}"

    def _adjudicate(self, game: MatchGame, player: int) -> None:
        """Let the solver of the program that failed decide the game.

        Its proof counts either way: leaving out the games that it had won would flatter the other player.
        """
        program = self.players[player]
        if self._stop.is_set() or not isinstance(program, Opponent):
            return
        if winner := program.proven_winner(game.position):
            game.end("adjudication", winner)
            game.remark += f"; its solver proves that {COLOUR_NAMES[winner]} wins"
