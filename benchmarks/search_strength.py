"""The search with which models play, against plain PUCT, until an SPRT of 0 against 40 Elo ends.

python benchmarks/search_strength.py MODEL [SIMULATIONS [SEED [MOST_GAMES]]]

MODEL is a name such as shipped:hex7, or a KataGo network, which plays on 9×9 under Tromp-Taylor rules. The
two sides share one evaluator with a large cache, so a game costs less than in `fupan match`.
"""

import sys
from pathlib import Path

import numpy as np

from fupan.engine import Model, NetworkEvaluator, Position, Rules, SearchSettings
from fupan.engine.inference import evaluator
from fupan.engine.play.lockstep import LockstepSearch
from fupan.engine.play.players import RESIGN, Player
from fupan.engine.play.thinker import PLAYING
from fupan.tools import MatchSettings, play_match
from fupan.tools.arena.entrants import Entrant
from fupan.weights import named_model

PLAIN = SearchSettings(score_weight=PLAYING.score_weight)
HOPELESS = 0.03


class Searcher(Player):
    """Plays the search's move, or resigns."""

    capacity = 16

    def __init__(self, search: LockstepSearch) -> None:
        super().__init__()
        self._search = search

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        return [
            RESIGN if best.winrate < HOPELESS else best.move for best in self._search.best_moves(positions)
        ]


def main(name: str, simulations: int = 100, seed: int = 0, games: int = 2000) -> None:
    evaluator.CACHE_BYTES = 512 << 20
    shipped = named_model(name)
    model = Model.load(shipped or Path(name))
    rules = (
        Rules.of(model.info.game, model.info.size) if shipped else Rules.of("go", 9, rule_set="tromp-taylor")
    )
    network = NetworkEvaluator(model)

    def entrant(label: str, settings: SearchSettings) -> Entrant:
        search = LockstepSearch(rules, network, settings, np.random.default_rng(0), simulations)
        return Entrant(label, lambda _: Searcher(search))

    settings = MatchSettings(games=games, seed=seed, parallel=1, sprt=(0, 40))
    result = play_match(entrant("playing", PLAYING), entrant("plain", PLAIN), rules, settings)
    print(network.backend, result)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
