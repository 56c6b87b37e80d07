"""A round robin among players and the checkpoints of runs."""

import hashlib
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import FupanError, suggestion
from fupan.tools.arena.entrants import model_path, parse_entrant, split_description
from fupan.tools.arena.match import MatchSettings, play_match
from fupan.tools.arena.ratings import alpha_rank, bradley_terry
from fupan.trainer.runs.run import Run


def expand_runs(descriptions: Sequence[str], checkpoints: int) -> list[str]:
    """Replace each run folder by that many of its models, evenly spaced and ending with the newest."""
    players = []
    for description in descriptions:
        if (path := model_path(description)) and path.is_dir():
            run, options = Run(path), split_description(description)[1]
            iterations = run.spaced_iterations(checkpoints)
            players += [",".join([str(run.model_path(iteration)), *options]) for iteration in iterations]
        else:
            players.append(description)
    return list(dict.fromkeys(players))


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
    """`settings.games` are for each pair. The anchor, by default the first player, is rated 0."""
    settings, players = settings or MatchSettings(), expand_runs(descriptions, checkpoints)
    anchor = expand_runs([anchor], 1)[0] if anchor else players[0]
    if len(players) < 2:
        raise FupanError("a tournament needs at least two different players")
    if anchor not in players:
        raise FupanError(f"the anchor {anchor} is not one of the players; {suggestion(anchor, players)}")
    # All are read now, since a run that is still training thins its models.
    entrants = [parse_entrant(player, rules, settings.clock) for player in players]
    pairs = list(itertools.combinations(range(len(players)), 2))
    points, failures = np.zeros((len(players), len(players))), 0
    for number, (first, second) in enumerate(pairs):

        def count(finished: int, before: int = number * settings.games) -> None:
            on_game(before + finished, len(pairs) * settings.games)

        name = hashlib.sha256(repr((players[first], players[second])).encode()).hexdigest()[:12]
        result = play_match(
            entrants[first], entrants[second], rules, settings, out and Path(out) / name, count
        )
        points[first, second], points[second, first] = (
            result[key] + result["draws"] / 2 for key in ("wins", "losses")
        )
        failures += len(result["failures"])
    (elos, margins) = bradley_terry(points, players.index(anchor))
    shares = alpha_rank(points)
    games = points + points.T
    ratings = [
        {
            "player": player,
            "elo": elo,
            "interval": [elo - margin, elo + margin],
            "alpha_rank": share,
            "games": int(played),
        }
        for player, elo, margin, share, played in zip(
            players, elos, margins, shares, games.sum(1), strict=True
        )
    ]
    pairwise = np.where(games > 0, points / np.maximum(games, 1), None).tolist()  # type: ignore[call-overload]
    return {
        "game": rules.name,
        "size": rules.size,
        "anchor": anchor,
        "ratings": ratings,
        "pairwise": pairwise,
        "failures": failures,
    }
