"""A review in the terminal: a graph, and each side's worst moves."""

import math
from typing import Any

from fupan.engine.system.errors import printable
from fupan.tools.reviews.measures import MEASURES, WIN_RATE, Measure
from fupan.tools.reviews.verdicts import REGRET_EXPLAINED, Verdict, blacks_advantage, describe_regret, lost

GRAPH_COLUMNS = 70
GRAPH_ROWS = 4
"""For each side."""
MOVES_OF_A_LINE = 6


def describe_reviews(results: list[dict[str, Any]]) -> str:
    paragraphs = [describe_review(result) for result in results]
    verdicts = [verdict for result in results for verdict in result.get("moves", [])]
    if any(verdict["turning_point"] and verdict["regret"] is not None for verdict in verdicts):
        paragraphs.append(REGRET_EXPLAINED)
    return "\n\n".join(paragraphs)


def describe_review(result: dict[str, Any]) -> str:
    if "error" in result:
        return printable(result["error"])
    measure = MEASURES[result["unit"]]
    verdicts = result["moves"]
    lines = [f"{result['file']}: {len(verdicts)} moves", *graph(verdicts, measure)]
    for colour in "black", "white":
        own = [verdict for verdict in verdicts if verdict["color"] == colour]
        if own:
            lines += ["", *_side(colour, result["players"][colour], own, measure)]
    lines += ["", f"Written to {' and '.join(filter(None, [result['out'], result['page']]))}."]
    return "\n".join(map(printable, lines))


def graph(verdicts: list[Verdict], measure: Measure) -> list[str]:
    """Who is ahead, move by move: X above the line for Black, and O below it for White."""
    if not verdicts:
        return []
    moves_a_column = math.ceil(len(verdicts) / GRAPH_COLUMNS)
    advantages = [blacks_advantage(verdict) for verdict in verdicts[::-moves_a_column]][::-1]
    step = (
        50 / GRAPH_ROWS if measure == WIN_RATE else max(1, math.ceil(max(map(abs, advantages)) / GRAPH_ROWS))
    )

    def side(sign: int, mark: str) -> list[str]:
        """From the line outward, as far as it goes."""
        lines = []
        for row in range(1, GRAPH_ROWS + 1):
            label = f"{50 + row * step:.0f}%" if measure == WIN_RATE else f"+{row * step}"
            marks = "".join(mark if sign * each >= (row - 0.5) * step else " " for each in advantages)
            if mark in marks:
                lines.append(f"{'B' if sign > 0 else 'W'}{label:>5} |{marks}".rstrip())
        return lines

    return ["", *side(1, "X")[::-1], f"{'':7}+{'-' * len(advantages)} {len(verdicts)}", *side(-1, "O")]


def _side(colour: str, name: str, verdicts: list[Verdict], measure: Measure) -> list[str]:
    who = colour.capitalize() + (f" ({name})" if name else "")
    mean = sum(map(lost, verdicts)) / len(verdicts)
    worst = sorted((verdict for verdict in verdicts if verdict["turning_point"]), key=lost, reverse=True)
    heading = f"{who} lost {measure.describe(mean)} a move"
    if not worst:
        return [f"{heading}, and made no clear mistake."]
    rows = [
        (
            f"move {verdict['number']}, {verdict['move']}",
            measure.describe(lost(verdict)),
            describe_regret(verdict),
            f"better: {' '.join(verdict['best_line'][:MOVES_OF_A_LINE])}",
        )
        for verdict in worst
    ]
    move, loss, regret, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        f"{heading}, and most at:",
        *(f"  {a:{move}}  {b:>{loss}}  {c:{regret}}  {d}" for a, b, c, d in rows),
    ]
