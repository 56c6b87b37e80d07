"""Finding each side's worst moves. A first pass names suspects, and a closer look clears or confirms each."""

from collections.abc import Iterable

from fupan.engine.games.game import BLACK, WHITE
from fupan.tools.reviews.measures import Measure
from fupan.trainer.control.appraisal import Appraisal, Appraiser

WORST_MOVES = 5
"""Of each side."""
MOST_LOOKS = 15
"""For each side. A model that is out of its depth would find no end of suspects."""


def _offers_swap(appraisal: Appraisal) -> bool:
    """Hex's first move is weak on purpose under the swap rule, of which a record need show no sign."""
    position = appraisal.turn.before
    return position.rules.game.extra_move == "swap-pieces" and position.setup is None and not position.moves


def worst_moves(
    appraisals: list[Appraisal],
    appraiser: Appraiser,
    measure: Measure,
    colours: Iterable[int] = (BLACK, WHITE),
) -> list[int]:
    """Their indices, the worst first. Each appraisal that gets a closer look is replaced by the result."""

    def severity(index: int) -> float:
        return measure.severity(appraisals[index])

    worst = []
    for colour in colours:
        own = [
            index
            for index, each in enumerate(appraisals)
            if each.turn.before.to_move == colour and not _offers_swap(each)
        ]
        suspects = sorted((index for index in own if severity(index) >= 1), key=severity, reverse=True)
        confirmed: list[int] = []
        for index in suspects[:MOST_LOOKS]:
            if len(confirmed) == WORST_MOVES and severity(index) <= severity(confirmed[-1]):
                break
            appraisals[index] = appraiser.look_closer(appraisals[index].turn)._replace(
                regret=appraisals[index].regret
            )
            if severity(index) >= 1:
                confirmed = sorted([*confirmed, index], key=severity, reverse=True)[:WORST_MOVES]
        worst += confirmed
    return sorted(worst, key=severity, reverse=True)
