"""From a model to a folder of its blind spots, within a time."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fupan.engine.encoders import USUAL_ENCODER
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.play.memory import TreeMemory
from fupan.engine.play.thinker import Thinker
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import claim_empty_folder, write_atomically
from fupan.engine.system.machine import available_cores
from fupan.tools.blind_spots.gallery import as_page
from fupan.tools.blind_spots.playing import SHALLOW, Games
from fupan.tools.blind_spots.suspects import Suspect, View, distinct
from fupan.tools.blind_spots.writing import as_sgf
from fupan.tools.reviews.measures import Measure
from fupan.weights import named_model

PLAYING_ENDS = 0.5
SIFTING_ENDS = 0.75
"""Shares of the time. The deep searches have the rest."""
DEEP_SEARCHES = 2
"""For each blind spot that is asked for, since some suspects are cleared."""
DEEP_RANGE = (64, 3200)
"""Of simulations."""
SIFTING_SPACING = 3
"""Moves between two suspects of a game. Neighbours are mostly wrong for one reason."""
LEAST_ERROR = 0.3
"""Of the network's value, which is 15 points of win rate."""


class _Searcher:
    """Searches suspects, the worst first."""

    def __init__(self, rules: Rules, network: NetworkEvaluator, rng: np.random.Generator) -> None:
        self._thinker = Thinker(rules, network, rng)

    def until(self, deadline: float, suspects: list[Suspect], simulations: int) -> list[Suspect]:
        """Those whose search has ended by the `deadline`, with what it found."""
        searched: list[Suspect] = []
        for suspect in suspects:
            self._thinker.forget()
            for _ in self._thinker.steps(suspect.opening.position(), simulations):
                if time.monotonic() >= deadline:
                    return searched
            (best,) = self._thinker.candidates(1)
            searched.append(suspect._replace(truth=View(simulations, best.value, best.score, best.line)))
        return searched


def _confirmed(
    rules: Rules,
    network: NetworkEvaluator,
    rng: np.random.Generator,
    deadline: float,
    top: int,
    simulations: int | None,
    on_news: Callable[[str], None],
) -> list[Suspect]:
    """Each stage searches fewer suspects than the last, and searches them more deeply."""
    searcher = _Searcher(rules, network, rng)
    games = Games(rules, network, rng)
    games.suspects_until(0)  # One move compiles all, so that the rate below is true.
    started = time.monotonic()
    seconds = max(deadline - started, 0)

    played = games.suspects_until(started + PLAYING_ENDS * seconds)
    on_news(f"played {len(played):,} positions at {SHALLOW} simulations")
    affordable = len(played) * SHALLOW * (1 - SIFTING_ENDS) / PLAYING_ENDS
    deep = simulations or int(np.clip(affordable / (DEEP_SEARCHES * top), *DEEP_RANGE))
    deep = min(deep, TreeMemory(rules, network, None).simulations)
    middling = math.isqrt(SHALLOW * deep)

    suspects = distinct(played, SIFTING_SPACING, most=math.ceil(2 * affordable / middling))
    sifted = searcher.until(started + SIFTING_ENDS * seconds, suspects, middling)
    on_news(f"searched the {len(sifted):,} likeliest with {middling:,}")

    suspects = distinct(sifted, spacing=2 * rules.board.side, most=2 * DEEP_SEARCHES * top)
    searched = searcher.until(deadline, suspects, deep)
    on_news(f"searched the {len(searched):,} worst of those with {deep:,}")
    misjudged = [each for each in searched if abs(each.network.value - each.truth.value) >= LEAST_ERROR]
    return distinct(misjudged, spacing=0, most=top)


def write_blind_spots(
    model: Path | str,
    out: Path | str,
    top: int = 20,
    minutes: float = 5,
    *,
    simulations: int | None = None,
    size: int | None = None,
    komi: float | None = None,
    rule_set: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_news: Callable[[str], None] = lambda news: None,
) -> dict[Path, float]:
    """Write up to `top` positions that a model misjudges, the worst first. Returns each file's regret.

    `index.html` shows them all. `simulations` are those of the deep search, which by default has as many as
    the time allows.
    """
    deadline = time.monotonic() + 60 * minutes
    out = Path(out)
    loaded = Model.load(named_model(str(model)) or model)
    info = loaded.info
    if info.task:
        raise FupanError(f"{model} plays the task {info.game}; give its run, whose buffer can be written")
    if rule_set is None and loaded.game.has_rule_sets and info.encoder != USUAL_ENCODER:
        rule_set = "tromp-taylor"  # KataGo's networks expect dead stones in pass-alive territory to be taken.
    rules = Rules.of(info.game, size or info.size, komi, rule_set=rule_set)
    network = evaluator_for(loaded, threads=threads or available_cores())
    TreeMemory(rules, network, None).check(simulations or 0)
    claim_empty_folder(out)

    spots = _confirmed(rules, network, np.random.default_rng(seed), deadline, top, simulations, on_news)
    if len(spots) < top:
        on_news(f"found {len(spots)} of the {top} that were asked for; more minutes may find more")
    named = {f"regret-{rank:03}.sgf": spot for rank, spot in enumerate(spots, 1)}
    for name, spot in named.items():
        write_atomically(out / name, as_sgf(spot, Measure.of(rules, loaded)))
    write_atomically(out / "index.html", as_page(Path(model).name, named))
    return {out / name: spot.regret for name, spot in named.items()}
