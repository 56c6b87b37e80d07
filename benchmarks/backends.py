"""Each back end that this machine can run, against the reference: one core, the shipped models, in turns.

python benchmarks/backends.py
"""

from fupan.engine import Rules
from fupan.engine.inference import Model
from fupan.engine.inference.backends import REFERENCE, promising_backends
from fupan.tools.benchmark.speed import Workload, rates
from fupan.weights import shipped_model


def main() -> None:
    for game, size in (("go", 9), ("hex", 11), ("othello", 10)):
        rules = Rules.of(game, size)
        model = Model.load(shipped_model(game, size))
        tasks = {
            name: Workload(rules, model, batch=48, backend=name).tasks()["network_evals_per_second"]
            for name in promising_backends(model.graph)
        }
        for name, rate in (measured := rates(tasks)).items():
            print(f"{game} {size}, {name}: {rate:,.0f} positions/s, {rate / measured[REFERENCE]:.1f}x")


if __name__ == "__main__":
    main()
