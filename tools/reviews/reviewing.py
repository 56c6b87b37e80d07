"""Reviewing files of game records: each is written back with a verdict on every move, and as a page."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.records import Record, Source, read_records
from fupan.engine.system.compiler import announce_first_launch
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.tools.reviews import destinations
from fupan.tools.reviews.annotating import annotate
from fupan.tools.reviews.coach import Coach
from fupan.tools.reviews.mistakes import worst_moves
from fupan.tools.reviews.page import review_page
from fupan.tools.reviews.verdicts import judge

Progress = Callable[[int, int], None]
"""Hears how many are done, and how many there are."""
Result = dict[str, Any]
"""One game, as `fupan review --json` gives it."""


def review(
    path: Path | str,
    out: Path | str | None = None,
    model: Path | str | None = None,
    simulations: int = 200,
    charset: str | None = None,
    on_move: Progress = lambda done, total: None,
    rule_set: str | RuleSet | None = None,
    threads: int | None = 1,
    tree_memory: int | None = None,
) -> Iterator[Result]:
    """Review a file, or a folder into a folder, and yield a result for each game.

    In place of a file's name, `path` may be a record itself, such as f5d6c3, or - for standard input. With no
    `out`, game.sgf is reviewed into game-review.sgf, and a folder into the folder `reviews` within it.

    This is a generator: nothing is read, written or refused until it is iterated. `list(review(...))` does
    all the work. A file's results come once it has been written.

    In a folder, a file that cannot be reviewed yields its `error`, and the others go on. There `on_move`
    counts files, not moves. Games of Go are judged under `rule_set`, or else under the rules that they name.
    With None for `threads` it uses all the cores. `tree_memory` is in megabytes.
    """
    announce_first_launch()
    path = Path(path)
    out = destinations.default_destination(path) if out is None else Path(out)
    if isinstance(rule_set, str):
        rule_set = RuleSet.parse(rule_set)
    reviewer = Reviewer(Coach(model, simulations, threads, tree_memory), charset, rule_set)
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises on a long name)
        yield from reviewer.review_folder(path, out, on_move)
    else:
        yield from reviewer.review_file(path, out, on_move)


class Reviewer:
    def __init__(self, coach: Coach, charset: str | None, rule_set: RuleSet | None) -> None:
        self._coach = coach
        self._charset = charset
        self._rule_set = rule_set

    def review_folder(self, folder: Path, out: Path, on_file: Progress) -> Iterator[Result]:
        pairs = destinations.files_and_destinations(folder, out)
        for done, (file, destination) in enumerate(pairs):
            on_file(done, len(pairs))
            try:
                results = self.review_file(file, destination, lambda *moves: None)
            except FupanError as error:
                results = [{"file": str(file), "error": str(error)}]
            yield from results

    def review_file(self, file: Path, out: Path, on_move: Progress) -> list[Result]:
        source = Source.of_standard_input() if str(file) == "-" else Source.of_argument(file)
        records = read_records(source, self._charset, self._rule_set)
        destinations.check_may_replace(out, file)
        results = []
        for number, record in enumerate(records, 1):
            page = destinations.page_destination(out, number)
            names = {"file": str(file), "out": str(out), "page": page and str(page)}
            results.append(self._review_game(record, names, page, on_move))
        roots = records[0].collection  # This has the file's records of other games too.
        write_atomically(out, "".join(root.set("CA", "UTF-8").serialise() for root in roots))
        return results

    def _review_game(self, record: Record, names: Result, page: Path | None, on_move: Progress) -> Result:
        rules = record.final.rules
        appraiser = self._coach.appraiser(rules)
        measure = self._coach.measure(rules)
        appraisals = appraiser.appraise(record, on_move)
        worst = worst_moves(appraisals, appraiser, measure)
        verdicts = judge(appraisals, measure, worst, regret_is_estimate=record.winner is None)
        annotate(record, appraisals, verdicts, measure)
        result = names | {
            "game": rules.name,
            "size": rules.stated_size,
            "players": {"black": record.player(BLACK), "white": record.player(WHITE)},
            "unit": measure.unit,
            "moves": verdicts,
        }
        if page:
            write_atomically(page, review_page(record, result, appraisals, measure))
        return result
