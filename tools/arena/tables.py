"""Playing a match's games on several tables at once.

A table is a thread with its own copies of the two players. Search and inference run outside Python's lock.
"""

import itertools
import math
import queue
import threading
from collections.abc import Iterator, Sequence
from typing import Self

from fupan.engine.play.players import Player
from fupan.tools.arena.entrants import Entrant
from fupan.tools.arena.referee import MatchGame, Referee

SECONDS_TO_LEAVE = 5
"""How long to wait for a table that is in the middle of a move when the match ends."""


class Tables:
    """Games are dealt to the tables in batches. Leaving the `with` block ends every game and player."""

    def __init__(self, entrants: Sequence[Entrant], count: int, seed: int, clock: float | None) -> None:
        self._entrants = entrants
        self._count = count
        self._seed = seed
        self._clock = clock
        self._players: list[Player] = []
        self._threads: list[threading.Thread] = []
        self._stop = threading.Event()
        self._batches: queue.SimpleQueue[list[MatchGame] | None] = queue.SimpleQueue()  # None: no more
        self._finished: queue.SimpleQueue[MatchGame | BaseException] = queue.SimpleQueue()

    def play(self, games: Iterator[MatchGame], total: int) -> Iterator[MatchGame]:
        """Play the `total` games, and yield each as it ends. Only a few batches exist at any time."""
        for table in range(self._count):
            self._set_up(table)
        batch_size = self._batch_size(total)
        most_under_way = 2 * self._count * batch_size  # Each table has a batch, and finds the next waiting.
        under_way = 0
        while batch := list(itertools.islice(games, batch_size)):
            self._batches.put(batch)
            under_way += len(batch)
            while under_way + batch_size > most_under_way:
                yield self._next_finished()
                under_way -= 1
        self._deal_no_more()
        for _ in range(under_way):
            yield self._next_finished()

    def _set_up(self, table: int) -> None:
        for entrant in self._entrants:
            self._players.append(entrant.enter(self._seed * self._count + table))
        referee = Referee(self._players[-2:], self._clock, self._stop)
        thread = threading.Thread(target=self._run_table, args=(referee,), daemon=True)
        thread.start()
        self._threads.append(thread)

    def _batch_size(self, total: int) -> int:
        """As many games as both players can take, but few enough that every table gets some."""
        if self._clock:
            return 1
        capacity = min(player.capacity for player in self._players)
        return min(capacity, math.ceil(total / self._count))

    def _run_table(self, referee: Referee) -> None:
        try:
            while (batch := self._batches.get()) and not self._stop.is_set():
                # The seeds follow from the batch, so that it does not matter which table plays it.
                for index, player in enumerate(referee.players):
                    player.seed([self._seed, 1 + index, batch[0].number])
                for game in referee.play(batch):
                    self._finished.put(game)
        except BaseException as error:  # Even on a SystemExit, the match must not be left waiting.
            self._finished.put(error)
        finally:
            for player in referee.players:
                player.close()

    def _next_finished(self) -> MatchGame:
        game = self._finished.get()
        if isinstance(game, BaseException):
            raise game
        return game

    def _deal_no_more(self) -> None:
        for _ in range(self._count):
            self._batches.put(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._deal_no_more()
        for player in self._players:
            player.close()  # This also frees a table that is waiting for a program's move.
        for thread in self._threads:
            thread.join(SECONDS_TO_LEAVE)
