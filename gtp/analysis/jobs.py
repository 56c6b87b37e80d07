"""The search of one turn of a query, and the responses that it sends."""

import math
import time
from collections.abc import Callable, Iterator

from fupan.engine.play.analysis import Analysis
from fupan.engine.play.scheduling import Job
from fupan.engine.play.thinker import Thinker
from fupan.engine.play.thinker_pool import ThinkerPool
from fupan.engine.system.errors import FupanError
from fupan.gtp.analysis.messages import Query
from fupan.gtp.analysis.turns import COLOURS, Turn
from fupan.gtp.reports import Extras, Fields, Report


class TurnJob(Job):
    """It sends exactly one last response, whether it ends, is cancelled or fails."""

    def __init__(
        self, query: Query, turn: Turn, usual_visits: int, pool: ThinkerPool, send: Callable[[Fields], None]
    ) -> None:
        self.query = query
        self.turn = turn
        self.priority = turn.priority
        self._usual_visits = usual_visits
        self._pool = pool
        self._send = send
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True

    def steps(self) -> Iterator[None]:
        if self._cancelled:
            self._respond({"noResults": True})
            return
        try:
            with self._pool.borrow(self.turn.position.rules) as (thinker, network):
                analysis = Analysis(self.turn.position, thinker, network)
                with thinker.barring(self.turn.restriction.bars):
                    yield from self._search(thinker, analysis)
                    self._respond(self._results(analysis))
        except FupanError as error:
            self._respond({"error": str(error)})

    def _search(self, thinker: Thinker, analysis: Analysis) -> Iterator[None]:
        began = time.monotonic()
        deadline = began + _or_never(self.query.override_settings.max_time)
        interval = _or_never(self.query.report_during_search_every)
        first_report = self.query.first_report_during_search_after
        report_due = began + (interval if first_report is None else first_report)
        for _ in thinker.steps(self.turn.position, self._simulations(), self.turn.restriction.allowed):
            if time.monotonic() >= report_due:
                self._respond(self._results(analysis), during_search=True)
                report_due = time.monotonic() + interval
            yield
            if self._cancelled or time.monotonic() >= deadline:
                return

    def _simulations(self) -> int:
        """The first visit is the evaluation of the position itself."""
        if not self.turn.restriction.leaves_a_move:
            return 0
        overrides = self.query.override_settings
        visits = self.query.max_visits or overrides.max_visits
        limits = [limit for limit in (visits, overrides.max_playouts) if limit]
        return min(limits, default=self._usual_visits) - 1

    def _results(self, analysis: Analysis) -> Fields:
        query = self.query
        seen_by = COLOURS.get(query.override_settings.report_analysis_winrates_as, analysis.position.to_move)
        report = Report(analysis, _extras(query), seen_by)
        candidates = analysis.candidates()
        if query.pv_length is not None:
            candidates = [each._replace(line=each.line[: 1 + query.pv_length]) for each in candidates]
        results = {
            "moveInfos": report.move_infos(candidates),
            "rootInfo": report.root_info() | {"currentPlayer": report.current_player()},
            **report.ownership(),
        }
        if query.include_policy:
            results["policy"] = report.policy()
        return results

    def _respond(self, fields: Fields, during_search: bool = False) -> None:
        self._send(
            {"id": self.query.id, "turnNumber": self.turn.number, "isDuringSearch": during_search, **fields}
        )


def _or_never(seconds: float | None) -> float:
    return math.inf if seconds is None else seconds


def _extras(query: Query) -> Extras:
    return Extras(
        ownership=query.include_ownership,
        ownership_stdev=query.include_ownership_stdev,
        moves_ownership=query.include_moves_ownership,
        moves_ownership_stdev=query.include_moves_ownership_stdev,
        pv_visits=query.include_pv_visits,
        pv_edge_visits=query.include_pv_visits,
        no_result_value=query.include_no_result_value,
    )
