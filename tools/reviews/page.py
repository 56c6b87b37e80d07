"""A review as one HTML page, which loads nothing. `page.js` draws it from the data written into it."""

import json
from importlib import resources
from typing import Any

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.records import Record
from fupan.engine.system.arrays import Array
from fupan.tools.report.boards import centres, labelled_board_svg
from fupan.tools.reviews.measures import WIN_RATE, Measure
from fupan.tools.reviews.verdicts import (
    REGRET_EXPLAINED,
    SMALLEST_NAMED,
    Verdict,
    best_line,
    blacks_advantage,
    describe_regret,
    describe_verdict,
    lost,
)
from fupan.trainer.control.appraisal import Appraisal

GENERATOR = '<meta name="generator" content="Fupan review">'
"""Marks a file as a page that the next review may replace."""

Step = dict[str, Any]
"""A move as the page's script takes it."""


def review_page(record: Record, result: dict[str, Any], appraisals: list[Appraisal], measure: Measure) -> str:
    """`result` is the game's, as `review` yields it."""
    rules = record.final.rules
    first = appraisals[0].turn.before if appraisals else record.final
    players = result["players"]
    data = {
        "title": f"{players['black'] or 'Black'} against {players['white'] or 'White'}",
        "result": record.root.text("RE"),
        "graph": "Black's win rate" if measure == WIN_RATE else f"Black's lead in {measure.unit}",
        "isWinRate": measure == WIN_RATE,
        "regretExplained": REGRET_EXPLAINED,
        "centres": centres(rules.board),
        "start": first.stones().ravel().tolist(),
        "symbols": _symbols(first),
        "moves": _moves(appraisals, result["moves"], measure, first.stones()),
    }
    parts = {
        "generator": GENERATOR,
        "style": _resource("report", "board.css") + _resource("reviews", "page.css"),
        "board": labelled_board_svg(rules),
        "script": _resource("reviews", "page.js"),
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    return _resource("reviews", "page.html").format_map(parts)


def _resource(room: str, name: str) -> str:
    return (resources.files(f"fupan.tools.{room}") / name).read_text("utf-8")


def _moves(
    appraisals: list[Appraisal], verdicts: list[Verdict], measure: Measure, stones: Array
) -> list[Step]:
    moves = []
    for appraisal, verdict in zip(appraisals, verdicts, strict=True):
        position = appraisal.turn.before.copy()
        is_named = lost(verdict) >= SMALLEST_NAMED * measure.mistake
        about = {
            "color": verdict["color"],
            "text": describe_verdict(verdict, measure),
            "advantage": round(blacks_advantage(verdict), 1),
            "lost": round(lost(verdict), 2),
            "lostText": measure.describe(lost(verdict)),
            "regret": describe_regret(verdict),
            "isMistake": verdict["turning_point"],
            "better": _line(position.copy(), best_line(appraisal), stones) if is_named else [],
        }
        moves.append(_step(position, appraisal.turn.move, stones) | about)
        stones = position.stones()
    return moves


def _line(position: Position, line: list[int], stones: Array) -> list[Step]:
    position.forget_passes()
    steps = []
    for move in line:
        steps.append(_step(position, move, stones))
        stones = position.stones()
    return steps


def _step(position: Position, move: int, stones: Array) -> Step:
    """Play the move, and say how the board then differs from `stones`."""
    position.force(move, position.to_move)
    now = position.stones().ravel()
    changes = [[int(point), int(now[point])] for point in np.flatnonzero(now != stones.ravel())]
    name = position.rules.format_move(move)
    return {"name": name, "point": position.last_point, "changes": changes, "symbols": _symbols(position)}


def _symbols(position: Position) -> list[tuple[int, str]]:
    return [(position.rules.board.point(*place), symbol) for place, symbol in position.symbols().items()]
