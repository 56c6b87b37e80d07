"""How much true regret a model's heads find in fresh games, under its own self-play settings.

python benchmarks/ranking.py MODEL...
"""

import sys

import numpy as np

from fupan.engine import Model, NetworkEvaluator
from fupan.trainer.finetuning import prepare_finetuning
from fupan.trainer.runs.metrics import TOP_SHARE, regret_metrics
from fupan.trainer.selfplay import BoardActor

STATES = 16_000
PAPERS_SHARE = 2000 / 160_000

if __name__ == "__main__":
    for path in sys.argv[1:]:
        settings = prepare_finetuning(path).settings
        selfplay = BoardActor(settings, settings.game.rules, np.random.default_rng(12345))
        episodes = selfplay.play(NetworkEvaluator(Model.load(path)), STATES, guided=False)
        for share in (TOP_SHARE, PAPERS_SHARE):
            everywhere, ranked, valued = regret_metrics(episodes, share).values()
            found = f"ranking head {ranked / everywhere:.2f}x, value head {valued / everywhere:.2f}x"
            print(f"{path}: {len(episodes)} games, mean regret {everywhere:.3f}; top {share:.2%}: {found}")
