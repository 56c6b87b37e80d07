"""Each back end that this machine can run, against the reference: one core, in turns.

python benchmarks/backends.py [MODEL...]

By default it takes three shipped models. `numba-int8` is also timed with this CPU's other instructions.
"""

import sys
from functools import partial

from fupan.engine import Rules
from fupan.engine.encoders import sample_states
from fupan.engine.inference import Model
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward, promising_backends
from fupan.engine.inference.backends.numba_int8 import CompiledNetwork
from fupan.engine.inference.backends.numba_int8.instructions import usable_instruction_sets
from fupan.engine.system.arrays import Array
from fupan.tools.benchmark.speed import Workload, rates
from fupan.trainer.config.loading import load_settings, preset_names
from fupan.trainer.workers.worker import Assignment, Worker
from fupan.weights import shipped_model

BATCHES = (48, 1)
RIVALS = ("numba-int8", "openvino-int8")


def evaluate(forward: Forward, planes: Array) -> int:
    forward(planes)
    return len(planes)


def compare_bare(model: Model, rules: Rules) -> None:
    planes = model.encoder.encode(sample_states(rules, max(BATCHES)))
    shape = planes.shape[1:]
    forwards = {name: BACKENDS[name](model.graph, shape, 1) for name in promising_backends(model.graph)}
    for instructions in usable_instruction_sets()[1:]:
        forwards[f"numba-int8 with {instructions}"] = CompiledNetwork(model.graph, shape, 1, instructions)
    for batch in BATCHES:
        measured = rates({name: partial(evaluate, each, planes[:batch]) for name, each in forwards.items()})
        for name, rate in measured.items():
            print(f"  batch {batch}, {name}: {rate:,.0f} positions/s, {rate / measured[REFERENCE]:.1f}x")


def compare_self_play(model: Model, rules: Rules) -> None:
    workloads = {name: Workload(rules, model, simulations=16, batch=48, backend=name) for name in RIVALS}
    ours, theirs = rates(
        {name: each.tasks()["selfplay_sims_per_second"] for name, each in workloads.items()}
    ).values()
    print(f"  full batches, {' against '.join(RIVALS)}: {ours:,.0f} simulations/s, {ours / theirs:.2f}x")


def play_an_iteration(worker: Worker, assignment: Assignment) -> int:
    return worker.play(assignment).states


def compare_iterations(model: Model, preset: str) -> None:
    """As a run plays: with its preset's cache and fast searches, and a model that is loaded each time."""
    tasks = {}
    for name in RIVALS:
        settings = load_settings(preset, [f"selfplay.backend={name}"])
        assignment = Assignment(model, settings.game.size, settings.selfplay.states)
        tasks[name] = partial(play_an_iteration, Worker(settings, 0), assignment)
    ours, theirs = rates(tasks).values()
    print(f"  a run's self-play, {' against '.join(RIVALS)}: {ours:,.0f} states/s, {ours / theirs:.2f}x")


def main() -> None:
    paths = sys.argv[1:] or [shipped_model("go", 9), shipped_model("hex", 7), shipped_model("othello", 10)]
    print(f"numba-int8 uses {usable_instruction_sets()[0]}")
    for path in paths:
        model = Model.load(path)
        rules = Rules.of(model.info.game, model.info.size)
        print(f"{rules.name} {rules.size}", flush=True)
        compare_bare(model, rules)
        compare_self_play(model, rules)
        if (preset := f"{rules.name}{rules.size}") in preset_names():
            compare_iterations(model, preset)


if __name__ == "__main__":
    main()
