"""The results of matches and tournaments, as text for the terminal."""

from typing import Any

from fupan.engine.system.errors import printable


def describe_match(result: dict[str, Any]) -> str:
    first, second = result["players"]
    rules = "" if result["rule_set"] == "default" else f" under {result['rule_set']} rules"
    lines = [
        f"{first} against {second}, {result['game']} on size {result['size']}{rules}",
        f"{result['games']} games: {_describe_tally(result)}",
    ]
    if result["games"]:
        lines += _describe_strength(result)
        lines += _describe_games(result)
    if "sprt" in result:
        lines.append(_describe_sprt(result["sprt"]))
    if failures := result["failures"]:
        lines.append(f"{len(failures)} more games do not count:")
        lines += [f"  game {each['game']}, {each['kind']}: {each['remark']}" for each in failures]
    return "\n".join(map(printable, lines))


def _describe_tally(tally: dict[str, Any]) -> str:
    return f"{tally['wins']} wins, {tally['losses']} losses, {tally['draws']} draws"


def _describe_strength(result: dict[str, Any]) -> list[str]:
    low, high = result["interval"]
    elo_low, elo_high = result["elo_interval"]
    least = "-inf" if elo_low is None else f"{elo_low:+.0f}"
    most = "+inf" if elo_high is None else f"{elo_high:+.0f}"
    return [
        f"win rate {result['win_rate']:.1%} (95% interval {low:.1%} to {high:.1%})",
        f"Elo {result['elo']:+.0f} ({least} to {most})",
    ]


def _describe_games(result: dict[str, Any]) -> list[str]:
    endings = ", ".join(f"{ending} {count}" for ending, count in result["endings"].items())
    return [
        *(f"as {colour}: {_describe_tally(tally)}" for colour, tally in result["by_colour"].items()),
        f"ended by {endings}",
        f"duplicate games: {result['duplicates']}",
        "time used: {:.1f} s and {:.1f} s".format(*result["seconds"]),
    ]


def _describe_sprt(test: dict[str, Any]) -> str:
    verdicts = {
        "H1": f"accepts {test['elo1']:+g} Elo",
        "H0": f"accepts {test['elo0']:+g} Elo",
        None: "is undecided",
    }
    return f"the SPRT {verdicts[test['verdict']]} (log-likelihood ratio {test['llr']:.2f})"


def describe_tournament(result: dict[str, Any]) -> str:
    """Players from best to worst, each with its score against the others, who are known by their places."""
    ratings = result["ratings"]
    ranking = sorted(range(len(ratings)), key=lambda player: -ratings[player]["elo"])
    places = "".join(f"{place:6}" for place in range(1, len(ranking) + 1))
    lines = [f" #    Elo   ±95%  α-rank  games {places}  player"]
    for place, player in enumerate(ranking, 1):
        scores = [result["pairwise"][player][opponent] for opponent in ranking]
        lines.append(_tournament_row(place, ratings[player], scores))
    if result["failures"]:
        lines.append(f"{result['failures']} games do not count, because a player failed in them")
    return "\n".join(lines)


def _tournament_row(place: int, rating: dict[str, Any], scores: list[float | None]) -> str:
    margin = rating["interval"][1] - rating["elo"]
    figures = f"{rating['elo']:+6.0f} {margin:6.0f} {rating['alpha_rank']:7.2f} {rating['games']:6}"
    pairwise = "".join("     -" if score is None else f"{score:6.0%}" for score in scores)
    return f"{place:2} {figures} {pairwise}  {printable(rating['player'])}"
