"""What a mistake is measured in: points or discs where the model can count them, and otherwise win rate."""

from typing import NamedTuple

from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model
from fupan.trainer.control.appraisal import Appraisal


class Measure(NamedTuple):
    """`mistake` is the least loss that counts as one."""

    unit: str
    mistake: float

    @classmethod
    def of(cls, rules: Rules, model: Model) -> "Measure":
        if not (rules.game.scored and "score" in model.info.heads):
            return WIN_RATE
        return DISCS if rules.name == "othello" else POINTS

    def lost(self, appraisal: Appraisal) -> float:
        return 100 * appraisal.loss if self == WIN_RATE else appraisal.points_lost

    def severity(self, appraisal: Appraisal) -> float:
        """1 for the least mistake, in any game."""
        return self.lost(appraisal) / self.mistake

    def describe(self, amount: float) -> str:
        return f"{amount:.0f}% of win rate" if self == WIN_RATE else f"{amount:.1f} {self.unit}"


POINTS = Measure("points", 2)
DISCS = Measure("discs", 4)
WIN_RATE = Measure("win rate", 10)
MEASURES = {measure.unit: measure for measure in (POINTS, DISCS, WIN_RATE)}
