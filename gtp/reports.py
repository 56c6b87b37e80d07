"""An analysis under KataGo's names for its fields, which GTP and the JSON protocol share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fupan.engine.games.game import BLACK
from fupan.engine.play.analysis import Analysis, Forecast
from fupan.engine.search import Candidate
from fupan.engine.system.arrays import Array

Fields = dict[str, Any]

ILLEGAL = -1
"""What the policy has for such a move."""


@dataclass(frozen=True)
class Extras:
    """The fields that come only when they are asked for."""

    ownership: bool = False
    ownership_stdev: bool = False
    moves_ownership: bool = False
    moves_ownership_stdev: bool = False
    pv_visits: bool = False
    pv_edge_visits: bool = False
    no_result_value: bool = False


class Report:
    """Values, scores and ownership are for the colour `seen_by`."""

    def __init__(self, analysis: Analysis, extras: Extras, seen_by: int) -> None:
        self._analysis = analysis
        self._extras = extras
        self._sign = seen_by * analysis.position.to_move

    def move_infos(self, candidates: list[Candidate]) -> list[Fields]:
        forecasts = self._analysis.forecasts(candidates)
        return list(map(self._move_info, range(len(candidates)), candidates, forecasts))

    def root_info(self) -> Fields:
        visits, value, score = self._analysis.verdict()
        raw = self._analysis.raw
        return {
            "visits": visits,
            "weight": float(visits),
            **self._standing(value, score, self._analysis.forecast()),
            "rawWinrate": self._winrate(raw.value),
            "rawLead": self._points(raw.score),
        }

    def current_player(self) -> str:
        return "B" if self._analysis.position.to_move == BLACK else "W"

    def ownership(self) -> Fields:
        """The position's maps, as far as they were asked for."""
        extras = self._extras
        if not (extras.ownership or extras.ownership_stdev):
            return {}
        return self._maps(self._analysis.forecast(), extras.ownership, extras.ownership_stdev)

    def policy(self) -> list[float]:
        legal = self._analysis.position.legal_mask()
        return _rounded(np.where(legal, self._analysis.policy(), ILLEGAL), 8)

    def _move_info(self, order: int, candidate: Candidate, forecast: Forecast) -> Fields:
        """GTP's readers take all the words after `pv` for moves, unless they asked for what follows it."""
        extras = self._extras
        name = self._analysis.position.rules.format_move
        lowest_value = 2 * lower_bound(candidate) - 1
        fields = {
            "move": name(candidate.move),
            "visits": candidate.visits,
            **self._standing(candidate.value, candidate.score, forecast),
            "prior": round(candidate.prior, 8),
            "lcb": self._winrate(lowest_value),
            "utilityLcb": round(self._sign * lowest_value, 6),
            "edgeVisits": candidate.visits,
            "weight": float(candidate.visits),
        }
        if extras.no_result_value:
            fields["noResultValue"] = round(forecast.no_result, 6)
        fields |= {"order": order, "pv": list(map(name, candidate.line))}
        if extras.pv_visits:
            fields["pvVisits"] = self._analysis.visits_along(candidate)
        if extras.pv_edge_visits:  # In a tree, one edge leads to each node.
            fields["pvEdgeVisits"] = self._analysis.visits_along(candidate)
        return fields | self._maps(forecast, extras.moves_ownership, extras.moves_ownership_stdev)

    def _standing(self, value: float, score: float, forecast: Forecast) -> Fields:
        return {
            "winrate": self._winrate(value),
            "utility": round(self._sign * value, 6),
            "scoreMean": self._points(score),
            "scoreStdev": round(forecast.score_deviation, 3),
            "scoreLead": self._points(score),
            "scoreSelfplay": self._points(score),
        }

    def _maps(self, forecast: Forecast, ownership: bool, deviation: bool) -> Fields:
        maps = {}
        if ownership and self._analysis.knows_ownership:
            maps["ownership"] = _rounded(self._sign * forecast.ownership, 3)
        if deviation and self._analysis.knows_ownership:
            maps["ownershipStdev"] = _rounded(forecast.ownership_deviation, 3)
        return maps

    def _winrate(self, value: float) -> float:
        return round((1 + self._sign * value) / 2, 6)

    def _points(self, score: float) -> float:
        return round(self._sign * score, 3)


def lower_bound(candidate: Candidate) -> float:
    """Its win rate less one standard error."""
    if not candidate.visits:
        return 0.0
    winrate = candidate.winrate
    variance = max(0, winrate * (1 - winrate))
    return max(0, winrate - math.sqrt(variance / candidate.visits))


def _rounded(numbers: Array, digits: int) -> list[float]:
    return list(numbers.astype(float).round(digits).tolist())
