"""Soemers et al.'s comparison of six kinds of Expert Iteration with UCT and MC-GRAVE, by α-rank.

python studies/experience_distributions.py DIR GAME[,SIZE]... [--training-games N] [--sims N] [--games N]

It trains each kind on each game, plays every pair of the eight, and writes DIR/results.json. A game takes one
core, so start one command for each core. The same command goes on from where it was stopped.
"""

import argparse
import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np

from fupan.engine import Rules
from fupan.tools import MatchSettings, play_match
from fupan.tools.arena.intervals import share_interval
from fupan.tools.arena.ratings import alpha_rank_by_colour
from fupan.trainer import train

WED = ["replay.episode_weighting=true"]
PER = ["replay.priority=policy"]
CEE = ["selfplay.exploration=0.1"]
NO_IS = ["replay.correct_exploration=false"]
LEARNERS = {
    "ExIt": [],
    "WED": WED,
    "PER": PER,
    "CEE": CEE,
    "CEE (No IS)": CEE + NO_IS,
    "WED + PER + CEE (No IS)": WED + PER + CEE + NO_IS,
}
AGENTS = ["UCT", "MC-GRAVE", *LEARNERS]


def trained(rules: Rules, folder: Path, asked: argparse.Namespace) -> list[str]:
    """The agents, as players of a match."""
    shared = [
        "network.kind=linear",
        f"game.size={rules.size}",
        f"iterations={asked.training_games}",
        f"search.simulations={asked.sims}",
    ]
    runs = [
        train(rules.name, folder / f"run-{number}", overrides=[*shared, *changes, f"seed={number}"])
        for number, changes in enumerate(LEARNERS.values())
    ]
    return [f"{player},sims={asked.sims}" for player in ("uct", "grave", *(run.path for run in runs))]


def blacks_scores(players: list[str], rules: Rules, folder: Path, games: int) -> list[list[float]]:
    """[Black's agent, White's agent]. Each also meets itself. No opening is random, as in the paper."""
    scores = np.zeros((len(players), len(players)))
    pairs = itertools.combinations_with_replacement(range(len(players)), 2)
    for seed, (first, second) in enumerate(pairs):
        settings = MatchSettings(games, opening_moves=0, seed=seed, parallel=1)
        result = play_match(
            players[first], players[second], rules, settings, folder / f"match-{first}-{second}"
        )
        as_black, as_white = (
            (tally["wins"] + tally["draws"] / 2) / tally["games"] for tally in result["by_colour"].values()
        )
        share = 0.5 if first == second else 1
        scores[first, second] += share * as_black
        scores[second, first] += share * (1 - as_white)
    return [[round(score, 4) for score in row] for row in scores.tolist()]


def summary(tables: list[list[list[float]]]) -> dict[str, Any]:
    """The paper's Table I, and each agent's score against the others with its interval over the games."""
    top_ranks = np.zeros(len(AGENTS))
    masses = np.zeros(len(AGENTS))
    win_rates = []
    for table in map(np.array, tables):
        shares = alpha_rank_by_colour(table)
        is_top = np.isclose(shares, shares.max(), rtol=1e-3)
        top_ranks += (is_top.sum(0) + is_top.sum(1)) / is_top.sum()  # A tie is shared.
        masses += (shares.sum(0) + shares.sum(1)) / (2 * len(tables))
        both_colours = (table + 1 - table.T) / 2
        win_rates.append((both_colours.sum(1) - 0.5) / (len(AGENTS) - 1))
    return {
        agent: {
            "top_ranks": top_ranks[index],
            "mass": masses[index],
            "win_rate": share_interval(rates.tolist()),
        }
        for index, (agent, rates) in enumerate(zip(AGENTS, np.transpose(win_rates), strict=True))
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="GAME[,SIZE]")
    parser.add_argument("--training-games", type=int, default=100)
    parser.add_argument("--sims", type=int, default=100)
    parser.add_argument("--games", type=int, default=20, help="for each pair")
    asked = parser.parse_args()
    for description in asked.names:
        name, _, size = description.partition(",")
        rules = Rules.of(name, int(size) if size else None)
        folder = asked.folder / f"{name}{rules.size}"
        table = blacks_scores(trained(rules, folder, asked), rules, folder, asked.games)
        (folder / "scores.json").write_text(json.dumps(table))
    tables = {
        path.parent.name: json.loads(path.read_text()) for path in sorted(asked.folder.glob("*/scores.json"))
    }
    if len(tables) > 1:
        results = summary([*tables.values()])
        stored = {"agents": AGENTS, "blacks_scores": tables, "summary": results}
        (asked.folder / "results.json").write_text(json.dumps(stored))
        for agent, result in results.items():
            low, high = result["win_rate"]["interval"]
            print(
                f"{agent}: {result['top_ranks']:g} top ranks, a mass of {result['mass']:.3f}, "
                f"a win rate of {result['win_rate']['mean']:.0%} ({low:.0%} to {high:.0%})"
            )


if __name__ == "__main__":
    main()
