"""A match: varied openings, each played from both sides, on several tables at once."""

import itertools
import json
import math
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.players import Player
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import available_cores
from fupan.tools.arena.entrants import Entrant, parse_entrant
from fupan.tools.arena.referee import Game, Referee
from fupan.tools.arena.results import open_results


@dataclass(frozen=True)
class MatchSettings:
    games: int = 100
    seed: int = 0
    opening_moves: int | None = None
    """Random moves before the players take over. By default two, and more once those openings run out."""
    clock: float | None = None
    """Seconds for all of a player's moves in a game."""
    parallel: int | None = None
    """Tables; by default one for each core."""
    sprt: tuple[float, float] | None = None
    """Stop once the Elo gap is shown to be nearer the one than the other."""


def openings(rules: Rules, settings: MatchSettings) -> Iterator[Position]:
    """An endless supply, all different as far as their length allows."""
    rng, seen = np.random.default_rng([settings.seed, 0]), set()
    length = (1 if rules.swap else 2) if settings.opening_moves is None else settings.opening_moves
    while True:
        for _ in range(30):
            position = Position(rules)
            position.play_at_random(length, rng)
            if position.key() not in seen:
                break
        else:
            length += settings.opening_moves is None and not rules.swap
        seen.add(position.key())
        position.pass_if_forced()
        yield position


def _play_on_tables(entrants: list[Entrant], games: list[Game], settings: MatchSettings) -> Iterator[Game]:
    """Each table is a thread with its own two players. Search and inference run outside Python's lock."""
    waiting, stop, turn = deque(games), threading.Event(), threading.Lock()
    finished: queue.Queue[Game | Exception] = queue.Queue()
    count = min(settings.parallel or available_cores(), len(games))
    players: list[Player] = []

    def run_table(referee: Referee) -> None:
        try:
            capacity = 1 if settings.clock else min(player.capacity for player in referee.players)
            while not stop.is_set():
                with turn:
                    batch = [
                        waiting.popleft()
                        for _ in range(min(capacity, math.ceil(len(games) / count), len(waiting)))
                    ]
                if not batch:
                    return
                for index, player in enumerate(referee.players):
                    player.seed([settings.seed, 1 + index, batch[0].number])
                for game in referee.play(batch):
                    finished.put(game)
        except Exception as error:
            finished.put(error)
        finally:
            for player in referee.players:
                player.close()

    tables = []
    try:
        for table, entrant in itertools.product(range(count), entrants):
            players.append(entrant.enter(settings.seed * count + table))
        for table in range(count):
            referee = Referee(players[2 * table : 2 * table + 2], settings.clock, stop)
            tables.append(threading.Thread(target=run_table, args=(referee,), daemon=True))
            tables[-1].start()
        for _ in games:
            if isinstance(game := finished.get(), Exception):
                raise game
            yield game
    finally:
        stop.set()
        for player in players:
            player.close()
        for thread in tables:
            thread.join(5)


def play_match(
    first: str | Entrant,
    second: str | Entrant,
    rules: Rules,
    settings: MatchSettings | None = None,
    out: Path | str | None = None,
    on_game: Callable[[int], None] = lambda finished: None,
) -> dict[str, Any]:
    """Play, or resume in `out`, a match between two players as `fupan match` names them."""
    settings = settings or MatchSettings()
    if settings.sprt and not -2000 <= settings.sprt[0] < settings.sprt[1] <= 2000:
        raise FupanError("the SPRT takes two Elo gaps between -2000 and 2000, the lower one first")
    entrants = [
        parse_entrant(each, rules, settings.clock) if isinstance(each, str) else each
        for each in (first, second)
    ]
    terms = {
        "players": [entrant.name for entrant in entrants],
        "models": [entrant.fingerprint for entrant in entrants],
        "game": rules.name,
        "size": rules.size,
        "komi": rules.komi,
        "swap": rules.swap,
        "seed": settings.seed,
        "opening_moves": settings.opening_moves,
        "clock": settings.clock,
    }
    with open_results(terms, None if out is None else Path(out)) as results:

        def decided() -> bool:
            return bool(settings.sprt and results.sprt(*settings.sprt)["verdict"])

        starts = (opening.copy() for opening in openings(rules, settings) for _ in range(2))
        games = [Game(number, start) for number, start in zip(range(settings.games), starts, strict=False)]
        games = [] if decided() else [game for game in games if game.number not in results.outcomes]
        with closing(_play_on_tables(entrants, games, settings)) as finished:  # type: ignore[type-var]
            for game in finished:
                results.add(game)
                on_game(len(results.outcomes))
                if decided():
                    break
        if settings.sprt and (test := results.sprt(*settings.sprt))["verdict"]:
            results.outcomes = {number: results.outcomes[number] for number in range(test["after_games"])}
        summary = results.summary() | ({"sprt": test} if settings.sprt else {})
        if results.folder:
            write_atomically(results.folder / "result.json", json.dumps(summary, indent=2) + "\n")
    return summary
