"""Reviewing files of game records: each is written back with the search's view of every move."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.records import Source, read_records, record_files
from fupan.engine.system.errors import FupanError, printable
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import available_cores
from fupan.tools.reviews.annotating import MARK, annotate
from fupan.tools.reviews.verdicts import describe_verdict, judge
from fupan.trainer.control.appraisal import appraise
from fupan.weights.defaults import default_model

Progress = Callable[[int, int], None]
"""Hears how many are done, and how many there are."""


def review(
    path: Path | str,
    out: Path | str,
    model: Path | str | None = None,
    simulations: int = 200,
    charset: str | None = None,
    on_move: Progress = lambda done, total: None,
    rule_set: str | RuleSet | None = None,
    threads: int | None = 1,
    tree_memory: int | None = None,
) -> Iterator[dict[str, Any]]:
    """Review a file, or a folder into a folder, and yield a result for each game.

    In place of a file's name, `path` may be a record itself, such as f5d6c3, or - for standard input.

    This is a generator: nothing is read, written or refused until it is iterated. `list(review(...))` does
    all the work. A file's results come once it has been written.

    In a folder, a file that cannot be reviewed yields its `error`, and the others go on. There `on_move`
    counts files, not moves. Games of Go are judged under `rule_set`, or else under the rules that they name.
    With None for `threads` it uses all the cores. `tree_memory` is in megabytes.
    """
    path = Path(path)
    if isinstance(rule_set, str):
        rule_set = RuleSet.parse(rule_set)
    reviewer = Reviewer(model, simulations, charset, rule_set, threads, tree_memory)
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises on a long name)
        yield from reviewer.review_folder(path, Path(out), on_move)
    else:
        yield from reviewer.review_file(path, Path(out), on_move)


class Reviewer:
    """Judges with `model`, or without one with the shipped model that suits each game."""

    def __init__(
        self,
        model: Path | str | None,
        simulations: int,
        charset: str | None,
        rule_set: RuleSet | None,
        threads: int | None,
        tree_memory: int | None,
    ) -> None:
        self._model = model
        self._simulations = simulations
        self._charset = charset
        self._rule_set = rule_set
        self._threads = threads or available_cores()
        self._tree_memory = tree_memory
        self._evaluators: dict[tuple[Path | str, str], NetworkEvaluator] = {}

    def review_folder(self, folder: Path, out: Path, on_file: Progress) -> Iterator[dict[str, Any]]:
        files = _files_to_review(folder, out)
        for done, file in enumerate(files):
            on_file(done, len(files))
            try:
                results = self.review_file(file, _as_sgf(out / file.relative_to(folder)), lambda *moves: None)
            except FupanError as error:
                results = [{"file": str(file), "error": str(error)}]
            yield from results

    def review_file(self, file: Path, out: Path, on_move: Progress) -> list[dict[str, Any]]:
        source = Source.of_standard_input() if str(file) == "-" else Source.of_argument(file)
        records = read_records(source, self._charset, self._rule_set)
        _check_may_replace(out, file)
        results = []
        for record in records:
            rules = record.final.rules
            evaluator = self._evaluator(rules)
            appraisals = appraise(record, evaluator, self._simulations, on_move, self._tree_memory)
            verdicts = judge(appraisals, regret_is_estimate=record.winner is None)
            annotate(record, appraisals, verdicts)
            results.append(
                {
                    "file": str(file),
                    "out": str(out),
                    "game": rules.name,
                    "size": rules.size,
                    "moves": verdicts,
                }
            )
        roots = records[0].collection  # This has the file's records of other games too.
        write_atomically(out, "".join(root.set("CA", "UTF-8").serialise() for root in roots))
        return results

    def _evaluator(self, rules: Rules) -> NetworkEvaluator:
        path = self._model or default_model(rules.name, rules.size)
        if (path, rules.name) not in self._evaluators:
            model = Model.load(path, rules.name)
            self._evaluators[path, rules.name] = evaluator_for(model, threads=self._threads)
        return self._evaluators[path, rules.name]


def _as_sgf(path: Path) -> Path:
    """The old suffix stays, so that a.gib and a.sgf get different reviews."""
    return path if path.suffix.lower() == ".sgf" else path.with_name(f"{path.name}.sgf")


def _files_to_review(folder: Path, out: Path) -> list[Path]:
    """If `out` lies within the folder, its reviews are not reviewed again."""
    files = record_files(folder)
    if folder.resolve() not in out.resolve().parents:
        return files
    return [file for file in files if out.resolve() not in file.resolve().parents]


def _check_may_replace(out: Path, original: Path) -> None:
    if not out.exists():
        return
    is_the_original = os.path.exists(original) and out.samefile(original)  # noqa: PTH110
    if out.is_dir() or is_the_original or not _is_review(out):
        raise FupanError(f"{out} exists and is not an earlier review of another file; choose another name")


def _is_review(path: Path) -> bool:
    return MARK.encode() in path.read_bytes().replace(b"\n", b"")  # A line may have been wrapped in the mark.


def describe_review(result: dict[str, Any]) -> str:
    if "error" in result:
        return printable(result["error"])
    heading = f"{result['file']}: {len(result['moves'])} moves, written to {result['out']}."
    turning_points = [
        f"  move {verdict['number']}, {verdict['move']}: {describe_verdict(verdict)}"
        for verdict in result["moves"]
        if verdict["turning_point"]
    ]
    if turning_points:
        heading += " Worth replaying:"
    return "\n".join(map(printable, [heading, *turning_points]))
