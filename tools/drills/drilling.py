"""The drill from start to end: fill the deck, then pose it or export it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.tools.drills.collecting import collect
from fupan.tools.drills.deck import Deck, default_deck
from fupan.tools.drills.sitting import Pupil, Sitting
from fupan.tools.reviews.coach import Coach


def drill(
    records: Sequence[Path | str] = (),
    pupil: Pupil | None = None,
    *,
    player: str | None = None,
    deck: Path | str | None = None,
    count: int = 10,
    moves: int = 3,
    export: Path | str | None = None,
    model: Path | str | None = None,
    simulations: int = 200,
    threads: int | None = 1,
    seed: int | None = None,
    on_game: Callable[[int, int], None] = lambda done, games: None,
) -> Deck:
    """Add the mistakes in `records` to the deck, and pose `count` problems to a `pupil`, if there is one.

    With `export` the deck is written there instead. Returns the deck as it then is.
    """
    if export and Path(export).exists():
        raise FupanError(f"{export} already exists; choose a new file")
    coach = Coach(model, simulations, threads)
    with Deck.opened(Path(deck or default_deck())) as opened:
        if records:
            collect(opened, list(map(Path, records)), coach, player, on_game)
        elif not opened.problems:
            raise FupanError(f"the deck in {opened.path} is empty; give fupan drill records of your games")
        if export and opened.problems:
            write_atomically(Path(export), opened.as_sgf())
        elif pupil and count and opened.problems:
            Sitting(opened, coach, pupil, moves).run(count, np.random.default_rng(seed))
        return opened
