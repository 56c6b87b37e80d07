"""One search's visits a second on several threads, against one. It needs an idle machine.

python benchmarks/threads.py MODEL SIZE [THREADS [SECONDS]]

MODEL is a file, or a name such as shipped:hex7. Each search has SECONDS, an empty tree and a new position.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

from fupan.engine import Model, Position, Rules, Thinker, evaluator_for
from fupan.weights import named_model

ROUNDS = 9


def visits_a_second(thinker: Thinker, position: Position, seconds: float) -> float:
    thinker.forget()
    started = time.perf_counter()
    for _ in thinker.steps(position):
        if time.perf_counter() - started > seconds:
            break
    thinker.candidates(1)
    return thinker.visits / (time.perf_counter() - started)


def main(name: str, size: str, threads: str = "2", seconds: str = "1") -> None:
    model = Model.load(named_model(name) or Path(name))
    rules = Rules.of(model.info.game, int(size))
    rng = np.random.default_rng(0)
    networks = [evaluator_for(model, threads=count) for count in (1, int(threads))]
    thinkers = [Thinker(rules, network, rng) for network in networks]
    for thinker in thinkers:
        thinker.search(Position(rules), 4)
    rates = []
    for _ in range(ROUNDS):
        position = Position(rules)
        position.play_at_random(6, rng)
        rates.append([visits_a_second(thinker, position, float(seconds)) for thinker in thinkers])
    one, several = np.median(rates, 0)
    ratio = statistics.median(several / one for one, several in rates)
    print(f"{networks[1].backend}: {one:,.0f}/s on one thread, {several:,.0f}/s on {threads}: {ratio:.2f}x")


if __name__ == "__main__":
    main(*sys.argv[1:])
