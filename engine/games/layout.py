"""How a board is laid out as text, with two characters to a point."""

from typing import NamedTuple

from fupan.engine.games.rules import Rules


class TextRow(NamedTuple):
    before: str
    columns: range
    after: str = ""


def _is_cut_from_a_rhombus(rules: Rules) -> bool:
    """Its columns do not all reach the top, so each row has the names of its two ends."""
    return rules.board.hexagonal and bool(rules.board.holes)


def heading(rules: Rules) -> str:
    """The columns' letters, to stand over the first row's points. Empty where they would mislead."""
    return "" if _is_cut_from_a_rhombus(rules) else "   " + " ".join(rules.columns)


def text_rows(rules: Rules) -> list[TextRow]:
    board = rules.board
    if not _is_cut_from_a_rhombus(rules):
        indent = " " if board.hexagonal else ""
        return [
            TextRow(f"{indent * row}{number:2} ", range(board.columns))
            for row, number in enumerate(rules.rows)
        ]
    spans = [
        [column for column in range(board.columns) if board.has(row, column)] or [0]
        for row in range(board.rows)
    ]
    margin = min(row + 2 * span[0] for row, span in enumerate(spans))
    rows = []
    for row, (number, span) in enumerate(zip(rules.rows, spans, strict=True)):
        first, last = (f"{rules.columns[column]}{number}" for column in (span[0], span[-1]))
        indent = " " * (row + 2 * span[0] - margin)
        rows.append(TextRow(f"{indent}{first:>3} ", range(span[0], span[-1] + 1), f" {last}"))
    return rows
