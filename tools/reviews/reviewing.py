"""A game record, written back with the search's view of each move."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.inference import Model, evaluator_for
from fupan.engine.records import Record, read_records, record_files
from fupan.engine.records.nodes import Node
from fupan.engine.system.errors import FupanError, printable
from fupan.engine.system.files import write_atomically
from fupan.trainer.control.appraisal import Appraisal, appraise
from fupan.weights import shipped_model

MARK = "Fupan: "
"""Starts each line that a review writes, so that the next review can replace it."""
TURNING_POINTS, SMALLEST_LOSS, LINE_LENGTH = 5, 0.1, 8


def turning_points(appraisals: list[Appraisal]) -> set[int]:
    """The moves that gave away most, and the one from which the game was most misjudged."""
    indices = range(len(appraisals))
    worst = sorted(indices, key=lambda index: -appraisals[index].loss)[: TURNING_POINTS - 1]
    misjudged = sorted(
        (index for index in indices if appraisals[index].regret),
        key=lambda index: appraisals[index].regret or 0,
    )
    return {index for index in worst if appraisals[index].loss >= SMALLEST_LOSS} | set(misjudged[-1:])


def _row(number: int, appraisal: Appraisal, turning: bool, estimated: bool) -> dict[str, Any]:
    (_, before, move), best = appraisal.turn, appraisal.best
    return {
        "number": number,
        "color": COLOUR_NAMES[before.to_move],
        "move": before.rules.format_move(move),
        "winrate": (1 + appraisal.value) / 2,
        "loss": appraisal.loss,
        "regret": appraisal.regret,
        "regret_is_estimate": estimated,
        "best_line": list(map(before.rules.format_move, best.line[:LINE_LENGTH] if best else [])),
        "turning_point": turning,
    }


def describe_move(row: dict[str, Any]) -> str:
    parts = [f"{row['color']}'s win rate {row['winrate']:.0%}"]
    if row["loss"] >= 0.01:
        parts.append(f"{row['loss']:.0%} less than with {row['best_line'][0]}")
    if row["regret"] is not None:
        parts.append(f"{'estimated ' * row['regret_is_estimate']}regret {row['regret']:.2f}")
    return ", ".join(parts)


def _annotate(node: Node, row: dict[str, Any], black_winrate: float) -> None:
    lines = "\n".join(node.texts("C")).split("\n")
    ours = [line for line in lines if line.startswith(MARK)]
    theirs = "\n".join(line for line in lines if line not in ours)
    if "SBKV" in node.properties and not ours:
        theirs += "\n" * bool(theirs) + f"Black's win rate before this review: {node.text('SBKV')}"
    if any(line.endswith("A turning point.") for line in ours):
        node.set("HO")
    marks = row["turning_point"] and "HO" not in node.properties
    node.set("C", theirs + "\n" * bool(theirs) + f"{MARK}{describe_move(row)}." + " A turning point." * marks)
    node.set("SBKV", f"{100 * black_winrate:.2f}")
    if marks:
        node.set("HO", "1")


def _add_best_line(record: Record, parent: Node, appraisal: Appraisal) -> None:
    def is_ours(child: Node) -> bool:
        """As a review left it: a person who has added to the line keeps it."""
        line = child.main_line()
        untouched = all(
            len(node.children) <= 1 and len(node.properties) == 1 + (node is child) for node in line
        )
        return untouched and bool(re.fullmatch(f"{MARK}the best {len(line)} moves[^\n]*", child.text("C")))

    parent.children[1:] = [child for child in parent.children[1:] if not is_ours(child)]
    if (best := appraisal.best) and best.move != appraisal.turn.move:
        node, colour, line = parent, appraisal.turn.before.to_move, best.line[:LINE_LENGTH]
        for move in line:
            node = node.add_child().set(record.dialect.letter(colour), record.dialect.format_move(move))
            colour = -colour
        parent.children[-1].set(
            "C", f"{MARK}the best {len(line)} moves from here, with a win rate of {best.winrate:.0%}."
        )


def _review_record(record: Record, appraisals: list[Appraisal]) -> list[dict[str, Any]]:
    line, turning, rows = record.root.main_line(), turning_points(appraisals), []
    parents = dict(zip(line[1:], line, strict=False))
    for index, appraisal in enumerate(appraisals):
        rows.append(row := _row(index + 1, appraisal, index in turning, estimated=record.winner is None))
        node, is_black = appraisal.turn.node, record.dialect.colour("B") == appraisal.turn.before.to_move
        _annotate(node, row, row["winrate"] if is_black else 1 - row["winrate"])
        if node in parents and not node.properties.keys() & {"AB", "AW", "AE"}:
            _add_best_line(record, parents[node], appraisal)
    return rows


def review(
    path: Path | str,
    out: Path | str,
    model: Path | str | None = None,
    simulations: int = 200,
    charset: str | None = None,
    on_move: Callable[[int, int], None] = lambda done, total: None,
) -> Iterator[dict[str, Any]]:
    """Review a file, or a folder into a folder, and yield a result for each game.

    In a folder, a file that cannot be reviewed yields its `error`, and the others go on.
    """
    path, out = Path(path), Path(out)
    load = cache(lambda file, game: evaluator_for(Model.load(file, game)))
    in_out = out.resolve() != path.resolve()
    files = [
        file
        for file in record_files(path)
        if not (in_out and out.resolve() in file.resolve().parents and path.is_dir())
    ]
    for done, file in enumerate(files):
        target = out / file.relative_to(path) if path.is_dir() else out
        try:
            records, results = read_records(file, charset), []
            _check_target(file, target)
            for record in records:
                rules = record.final.rules
                evaluator = load(model or shipped_model(rules.name, rules.size), rules.name)
                report = (lambda *_, done=done: on_move(done, len(files))) if path.is_dir() else on_move
                rows = _review_record(record, appraise(record, evaluator, simulations, report))
                results.append(
                    {
                        "file": str(file),
                        "out": str(target),
                        "game": rules.name,
                        "size": rules.size,
                        "moves": rows,
                    }
                )
            write_atomically(
                target, "".join(root.set("CA", "UTF-8").serialise() for root in records[0].collection)
            )
        except FupanError as error:
            if not path.is_dir():
                raise
            results = [{"file": str(file), "error": str(error)}]
        yield from results


def _check_target(file: Path, target: Path) -> None:
    if target.exists() and (
        target.is_dir()
        or target.samefile(file)
        or MARK.encode() not in target.read_bytes().replace(b"\n", b"")
    ):
        raise FupanError(f"{target} exists and is not an earlier review of another file; choose another name")


def describe_review(result: dict[str, Any]) -> str:
    if "error" in result:
        return printable(result["error"])
    rows = [row for row in result["moves"] if row["turning_point"]]
    lines = [
        f"{result['file']}: {len(result['moves'])} moves, written to {result['out']}."
        + " Worth replaying:" * bool(rows)
    ]
    lines += [f"  move {row['number']}, {row['move']}: {describe_move(row)}" for row in rows]
    return "\n".join(map(printable, lines))
