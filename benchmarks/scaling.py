"""Time and memory at ten times the simulations, the parallel games and the replay window.

python benchmarks/scaling.py
"""

import tracemalloc
from collections.abc import Callable

import numpy as np

from fupan.engine import Model, NetworkEvaluator
from fupan.tools.benchmark.speed import Work, rates
from fupan.trainer import load_settings
from fupan.trainer.domains import domain_of
from fupan.trainer.selfplay import BoardActor
from fupan.weights import shipped_model

EVALUATOR = NetworkEvaluator(Model.load(shipped_model("hex", 7)), cache=False)


def selfplay(simulations: int, games: int) -> BoardActor:
    overrides = [f"search.simulations={simulations}", f"selfplay.parallel_games={games}"]
    settings = load_settings("hex7", [*overrides, "search.decided_full_rate=1"])
    return BoardActor(settings, settings.game.rules, np.random.default_rng(0))


def one_move(simulations: int, games: int) -> Work:
    board = selfplay(simulations, games)

    def move() -> int:
        board.play(EVALUATOR, games)
        return 1

    return move


def full_window(window: int, iterations: int) -> Work:
    """The same games stand in for every iteration's."""
    settings = load_settings("hex7", [f"replay.window={window}", "replay.growth=1"])
    replay = domain_of(settings).replay()
    rng = np.random.default_rng(0)
    reanalyser = domain_of(settings).reanalyser(EVALUATOR.model, 1, rng)
    for iteration in range(1, iterations + 1):
        replay.add(iteration, GAMES)
    return lambda: bool(replay.sample(128, reanalyser, rng))


GAMES = selfplay(4, 64).play(EVALUATOR, 2048)


def compare(name: str, small: Callable[[], Work], large: Callable[[], Work]) -> None:
    small()()  # Whatever is loaded on first use belongs to neither.
    tasks = {}
    memory = []
    for make in (small, large):
        tracemalloc.start()
        tasks[str(make)] = task = make()
        task()
        memory.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    fast, slow = rates(tasks, rounds=3).values()
    print(f"{name}: time {fast / slow:.1f}x, peak memory {memory[1] / memory[0]:.1f}x", flush=True)


if __name__ == "__main__":
    compare("a move, 32 to 320 simulations", lambda: one_move(32, 32), lambda: one_move(320, 32))
    compare("a move, 32 to 320 games", lambda: one_move(32, 32), lambda: one_move(32, 320))
    compare("a batch, window 20 to 200", lambda: full_window(20, 20), lambda: full_window(200, 200))
    compare(
        "a batch, 40 to 400 iterations in a window of 20",
        lambda: full_window(20, 40),
        lambda: full_window(20, 400),
    )
