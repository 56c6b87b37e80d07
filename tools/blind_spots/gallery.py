"""The blind spots on one page, to look through before opening any."""

from fupan.engine.games.position import COLOUR_NAMES
from fupan.tools.blind_spots.suspects import Suspect, View
from fupan.tools.report.boards import board_svg
from fupan.tools.report.document import html_document

MOVES_SHOWN = 5
LEGEND = """<p>The bars are the win rate of the side to move. The square is the network's move, and the
numbers are the deep search's line. The dot is on the last move.</p>"""


def _verdict(view: View) -> str:
    rate = view.winrate
    return f'<span>{view.thinker}</span><span class="bar"><i style="width:{rate:.0%}"></i></span>{rate:.0%}'


def _figure(file_name: str, spot: Suspect) -> str:
    position = spot.opening.position()
    board = board_svg(position, line=spot.truth.line[:MOVES_SHOWN], squares=spot.network.line)
    heading = f'<a href="{file_name}">{file_name}</a>: {COLOUR_NAMES[position.to_move].capitalize()} to move'
    verdicts = "".join(map(_verdict, (spot.network, spot.shallow, spot.truth)))
    return f'<figure>{board}<figcaption>{heading}<div class="verdicts">{verdicts}</div></figcaption></figure>'


def as_page(model_name: str, spots: dict[str, Suspect]) -> bytes:
    """The `spots` are by the names of their files."""
    figures = "".join(_figure(file_name, spot) for file_name, spot in spots.items())
    return html_document(f"Blind spots of {model_name}", [LEGEND, f'<div class="gallery">{figures}</div>'])
