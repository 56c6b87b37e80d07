"""Results in words and tables."""

import math
from typing import Any

from fupan.engine.system.errors import printable


def _record(tally: dict[str, Any]) -> str:
    return f"{tally['wins']} wins, {tally['losses']} losses, {tally['draws']} draws"


def describe_match(result: dict[str, Any]) -> str:
    first, second = result["players"]
    lines = [
        f"{first} against {second}, {result['game']} on size {result['size']}",
        f"{result['games']} games: {_record(result)}",
    ]
    if result["games"]:
        (low, high), (elo_low, elo_high) = result["interval"], result["elo_interval"]
        bounds = f"{-math.inf if elo_low is None else elo_low:+.0f} to "
        bounds += f"{math.inf if elo_high is None else elo_high:+.0f}"
        lines += [
            f"win rate {result['win_rate']:.1%} (95% interval {low:.1%} to {high:.1%})",
            f"Elo {result['elo']:+.0f} ({bounds})",
            *(f"as {colour}: {_record(tally)}" for colour, tally in result["by_colour"].items()),
            "ended by " + ", ".join(f"{ending} {count}" for ending, count in result["endings"].items()),
            f"duplicate games: {result['duplicates']}",
            "time used: {:.1f} s and {:.1f} s".format(*result["seconds"]),
        ]
    if test := result.get("sprt"):
        verdicts = {
            "H1": f"accepts {test['elo1']:+g} Elo",
            "H0": f"accepts {test['elo0']:+g} Elo",
            None: "is undecided",
        }
        lines.append(f"the SPRT {verdicts[test['verdict']]} (log-likelihood ratio {test['llr']:.2f})")
    if result["failures"]:
        lines.append(f"{len(result['failures'])} more games do not count:")
        lines += [f"  game {each['game']}, {each['kind']}: {each['remark']}" for each in result["failures"]]
    return "\n".join(map(printable, lines))


def describe_tournament(result: dict[str, Any]) -> str:
    """Players from best to worst, each with its score against the others by their numbers."""
    ratings = result["ratings"]
    order = sorted(range(len(ratings)), key=lambda index: -ratings[index]["elo"])
    places = "".join(f"{place:6}" for place in range(1, len(order) + 1))
    lines = [f" #    Elo   ±95%  α-rank  games {places}  player"]
    for place, index in enumerate(order, 1):
        rating, scores = ratings[index], [result["pairwise"][index][other] for other in order]
        row = "".join("     -" if score is None else f"{score:6.0%}" for score in scores)
        margin = rating["interval"][1] - rating["elo"]
        figures = f"{rating['elo']:+6.0f} {margin:6.0f} {rating['alpha_rank']:7.2f} {rating['games']:6}"
        lines.append(f"{place:2} {figures} {row}  {printable(rating['player'])}")
    if result["failures"]:
        lines.append(f"{result['failures']} games do not count, because a player failed in them")
    return "\n".join(lines)
