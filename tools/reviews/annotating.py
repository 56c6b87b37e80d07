"""Writing a review into a record's tree, in place of an earlier one and beside all that people wrote.

Besides the comment `C`, it sets two properties that Sabaki shows: `SBKV`, which is Black's win rate in
percent, and `HO`, which highlights a move.
"""

import re
from itertools import pairwise

from fupan.engine.records import Record
from fupan.engine.records.dialects import Dialect
from fupan.engine.records.nodes import Node
from fupan.tools.reviews.measures import Measure
from fupan.tools.reviews.verdicts import Verdict, best_line, describe_verdict
from fupan.trainer.control.appraisal import Appraisal

MARK = "Fupan: "
"""Starts each line that a review writes, so that the next review can replace it."""
TURNING_POINT = "A turning point."
"""Ends the line where the highlight is the review's own."""
SETUP_PROPERTIES = {"AB", "AW", "AE"}


def annotate(record: Record, appraisals: list[Appraisal], verdicts: list[Verdict], measure: Measure) -> None:
    """Give each move of the main line its comment, and the best line as a variation where that differs."""
    parents = {child: parent for parent, child in pairwise(record.root.main_line())}
    for appraisal, verdict in zip(appraisals, verdicts, strict=True):
        node = appraisal.turn.node
        is_black = record.dialect.letter(appraisal.turn.before.to_move) == "B"
        _comment(
            node, verdict, measure, black_winrate=verdict["winrate"] if is_black else 1 - verdict["winrate"]
        )
        # A variation would lack the stones that the move's own node sets up.
        if node in parents and SETUP_PROPERTIES.isdisjoint(node.properties):
            _remove_earlier_variations(parents[node])
            _add_variation(parents[node], appraisal, record.dialect)


def _comment(node: Node, verdict: Verdict, measure: Measure, black_winrate: float) -> None:
    lines = "\n".join(node.texts("C")).split("\n")
    earlier_review = [line for line in lines if line.startswith(MARK)]
    theirs = "\n".join(line for line in lines if not line.startswith(MARK))
    comment = [theirs] if theirs else []
    if "SBKV" in node.properties and not earlier_review:
        comment.append(f"Black's win rate before this review: {node.text('SBKV')}")
    if any(line.endswith(TURNING_POINT) for line in earlier_review):
        node.set("HO")  # Without a value, this removes it.

    highlight = verdict["turning_point"] and "HO" not in node.properties
    ours = f"{MARK}{describe_verdict(verdict, measure)}."
    comment.append(f"{ours} {TURNING_POINT}" if highlight else ours)
    node.set("C", "\n".join(comment))
    node.set("SBKV", f"{100 * black_winrate:.2f}")
    if highlight:
        node.set("HO", "1")


def _remove_earlier_variations(parent: Node) -> None:
    parent.children[1:] = [child for child in parent.children[1:] if not _is_as_a_review_left_it(child)]


def _is_as_a_review_left_it(variation: Node) -> bool:
    """A review writes one line of bare moves, with a comment on the first. Any more is a person's work."""
    line = variation.main_line()
    has_our_comment = re.fullmatch(f"{MARK}the best {len(line)} moves[^\n]*", variation.text("C"))
    return (
        has_our_comment is not None
        and len(variation.properties) == 2
        and all(len(node.properties) == 1 for node in line[1:])
        and all(len(node.children) <= 1 for node in line)
    )


def _add_variation(parent: Node, appraisal: Appraisal, dialect: Dialect) -> None:
    best = appraisal.best
    if best is None or best.move == appraisal.turn.move:
        return
    line = best_line(appraisal)
    position = appraisal.turn.before.copy()  # Only the rules know who moves next, so the line is played out.
    position.forget_passes()
    node = parent
    for move in line:
        node = node.add_child().set(dialect.letter(position.to_move), dialect.format_move(move))
        position.force(move, position.to_move)
    comment = f"{MARK}the best {len(line)} moves from here, with a win rate of {best.winrate:.0%}."
    parent.children[-1].set("C", comment)
