"""A round robin among players and the checkpoints of runs."""

import hashlib
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, suggestion
from fupan.tools.arena.entrants import Entrant, model_path, parse_entrant, split_description
from fupan.tools.arena.match import MatchSettings, play_match
from fupan.tools.arena.ratings import alpha_rank, bradley_terry
from fupan.trainer.runs.run import Run


def play_tournament(
    descriptions: Sequence[str],
    rules: Rules,
    settings: MatchSettings | None = None,
    *,
    anchor: str | None = None,
    checkpoints: int = 4,
    out: Path | str | None = None,
    on_game: Callable[[int, int], None] = lambda finished, total: None,
) -> dict[str, Any]:
    """Play a match of `settings.games` between each pair, and rate the players.

    A run folder stands for `checkpoints` of its models. The anchor, by default the first player, is rated 0.
    """
    settings = settings or MatchSettings()
    players = _expand_runs(descriptions, checkpoints)
    if len(players) < 2:
        raise FupanError("a tournament needs at least two different players")
    anchor = _expand_runs([anchor], 1)[0] if anchor else players[0]
    if anchor not in players:
        raise FupanError(f"the anchor {anchor} is not one of the players; {suggestion(anchor, players)}")
    # All are read now, since a run that is still training thins its models.
    entrants = [parse_entrant(player, rules, settings.clock) for player in players]
    points, failures = _round_robin(entrants, rules, settings, out, on_game)
    return {
        "game": rules.name,
        "size": rules.stated_size,
        "rule_set": rules.rule_set.name,
        "anchor": anchor,
        "ratings": _ratings(players, points, players.index(anchor)),
        "pairwise": _pairwise_scores(points),
        "failures": failures,
    }


def _expand_runs(descriptions: Sequence[str], checkpoints: int) -> list[str]:
    """Replace each run folder by that many of its models, evenly spaced and ending with the newest."""
    players = []
    for description in descriptions:
        path = model_path(description)
        if path and path.is_dir():
            run = Run(path)
            _, options = split_description(description)
            for iteration in run.spaced_iterations(checkpoints):
                players.append(",".join([str(run.model_path(iteration)), *options]))
        else:
            players.append(description)
    return list(dict.fromkeys(players))


def _round_robin(
    entrants: list[Entrant],
    rules: Rules,
    settings: MatchSettings,
    out: Path | str | None,
    on_game: Callable[[int, int], None],
) -> tuple[Array, int]:
    """The points that each player took from each other one, and the number of games that do not count."""
    pairs = list(itertools.combinations(range(len(entrants)), 2))
    points = np.zeros((len(entrants), len(entrants)))
    failures = 0

    def count(earlier_matches: int, finished: int) -> None:
        on_game(earlier_matches * settings.games + finished, len(pairs) * settings.games)

    for number, (first, second) in enumerate(pairs):
        folder = Path(out) / _folder_name(entrants[first], entrants[second]) if out else None
        result = play_match(
            entrants[first], entrants[second], rules, settings, folder, partial(count, number)
        )
        points[first, second] = result["wins"] + result["draws"] / 2
        points[second, first] = result["losses"] + result["draws"] / 2
        failures += len(result["failures"])
    return points, failures


def _folder_name(first: Entrant, second: Entrant) -> str:
    """A digest, since a player's name may hold characters that a folder's may not."""
    return hashlib.sha256(repr((first.name, second.name)).encode()).hexdigest()[:12]


def _ratings(players: list[str], points: Array, anchor: int) -> list[dict[str, Any]]:
    elos, margins = bradley_terry(points, anchor)
    shares = alpha_rank(points)
    games = (points + points.T).sum(1)
    return [
        {
            "player": player,
            "elo": elos[index],
            "interval": [elos[index] - margins[index], elos[index] + margins[index]],
            "alpha_rank": shares[index],
            "games": int(games[index]),
        }
        for index, player in enumerate(players)
    ]


def _pairwise_scores(points: Array) -> list[list[float | None]]:
    """Each row's score against each column, or None where they have no game."""

    def score(player: int, opponent: int) -> float | None:
        games = points[player, opponent] + points[opponent, player]
        return float(points[player, opponent] / games) if games else None

    players = range(len(points))
    return [[score(player, opponent) for opponent in players] for player in players]
