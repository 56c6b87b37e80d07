"""Ray's workers against local ones on one machine, and the figures that size a cluster.

PYTHONPATH=tests python benchmarks/cluster.py
"""

import os
import pickle
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import torch
from clusters import loopback_cluster

from fupan.engine import Model
from fupan.engine.system.machine import available_cores
from fupan.trainer import load_settings
from fupan.trainer.data.packing import pack
from fupan.trainer.domains import domain_of
from fupan.trainer.finetuning import prepare_finetuning
from fupan.trainer.iterating import Trainer
from fupan.trainer.learning.export import Exporter
from fupan.trainer.learning.learner import Learner
from fupan.trainer.runs.resuming import claim_run
from fupan.trainer.workers.cluster import RayWorkers
from fupan.trainer.workers.local import LocalWorkers
from fupan.trainer.workers.worker import Assignment, Worker
from fupan.weights import shipped_model

WARM_UP = 3
ROUNDS = 10
RAYS_NICENESS = 15


def compare(address: str, overlap: str) -> None:
    """Whole iterations of hex7, going on from the shipped model. The two runs take turns."""
    settings, build = prepare_finetuning(shipped_model("hex", 7), ["finetune.fill_iterations=0", overlap])
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        runs = [stack.enter_context(claim_run(folder / name, settings)) for name in ("local", "ray")]
        trainers = [Trainer(run, settings, build) for run in runs]
        pools = [stack.enter_context(LocalWorkers(settings, {}))]
        pools.append(stack.enter_context(RayWorkers(settings, {}, address)))
        seconds = np.zeros((WARM_UP + ROUNDS, 2))
        for turn, side in np.ndindex(seconds.shape):
            started = time.perf_counter()
            trainers[side].iterate(pools[side])
            seconds[turn, side] = time.perf_counter() - started
    local, ray = seconds[WARM_UP:].T
    spread = f"{min(local / ray):.0%} to {max(local / ray):.0%}"
    print(f"{overlap}: Ray has {local.sum() / ray.sum():.0%} of the local speed ({spread})", flush=True)


def sizes_and_rates(preset: str) -> None:
    """On one core. The games are the shipped Go model's, so that they are as long as real ones."""
    torch.set_num_threads(1)
    settings = load_settings(preset, ["variety.first_sizes=[]"])
    rng = np.random.default_rng(0)
    worker = Worker(load_settings("go9", ["variety.first_sizes=[]"]), 0)
    *_, result = (worker.play(Assignment(Model.load(shipped_model("go")), 9, 4096, 4)) for _ in range(3))
    states = sum(len(game.steps) for game in result.episodes)
    replay = domain_of(settings).replay()
    learner = Learner(settings)
    replay.add(1, result.episodes)
    model = Exporter(learner.network, settings).export(learner.network, {}, replay.inputs(128, rng))
    reanalyser = domain_of(settings).reanalyser(model, 1, rng)
    batch = min(128, settings.optimizer.batch_size)
    player = Worker(settings, 0)
    moves = settings.selfplay.parallel_games
    rates = []
    for count, work in (
        (
            4 * batch,
            lambda: list(learner.steps((replay.sample(batch, reanalyser, rng) for _ in range(4)), 1)),
        ),
        (moves, lambda: player.play(Assignment(model, 9, moves))),
    ):
        work()
        started = time.perf_counter()
        done = 0
        while time.perf_counter() < started + 5:
            work()
            done += count
        rates.append(done / (time.perf_counter() - started))
    print(
        f"{preset}: a state is {len(pickle.dumps(result.episodes)) / states:.0f} bytes to send and "
        f"{len(pack(result.episodes)) / states:.0f} on disk; a snapshot {len(result.snapshot) >> 10} kB; "
        f"the model {len(model.content) >> 10} kB; "
        f"the optimiser takes {rates[0]:.0f} samples a second and a worker plays {rates[1]:.1f} states"
    )


if __name__ == "__main__":
    with loopback_cluster(RAYS_NICENESS) as cluster:
        os.environ.update(cluster.environment)
        head = cluster.add_node(available_cores())
        for setting in ("selfplay.overlap=true", "selfplay.overlap=false"):
            compare(head, setting)
    for name in ("go9", "paper-go9"):
        sizes_and_rates(name)
