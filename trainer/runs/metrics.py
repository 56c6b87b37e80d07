"""What an iteration's games say about the run."""

import numpy as np

from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.trajectories import STEP, Episode, Played
from fupan.trainer.runs.run import BufferRecord, Metrics
from fupan.trainer.workers.worker import Harvest

TOP_SHARE = 0.05
HIGHEST_KEPT = 8


def game_metrics(episodes: list[Played]) -> Metrics:
    """In a task, a game is a whole episode, and is counted with its last stretch."""
    ended = [episode for episode in episodes if episode.score is not None]
    fresh = [episode for episode in ended if not episode.restarted]
    metrics: Metrics = {"games": len(ended), "restarted_games": len(ended) - len(fresh)}
    if fresh:
        scores, board = np.array([episode.score for episode in fresh]), isinstance(fresh[0], Episode)
        metrics["game_length"] = float(np.mean([each.opening.ply + len(each.steps) for each in fresh]))
        metrics |= {"black_wins": float(np.mean(scores > 0))} if board else {"return": float(scores.mean())}
    restarts = [
        each for each in episodes if each.restarted and (isinstance(each, Episode) or each.opening.saved)
    ]
    if restarts:
        metrics["opening_length"] = float(np.mean([episode.opening.ply for episode in restarts]))
    return metrics


def regret_metrics(episodes: list[Played], share: float = TOP_SHARE) -> Metrics:
    """The true regret of all states, and of those that each head puts first (RGSC, Figure 7).

    The heads judged these states before any of them had been trained on.
    """
    if not (fresh := [episode for episode in episodes if not episode.restarted]):
        return {}
    regrets = np.concatenate([episode.regrets() for episode in fresh])
    steps = np.concatenate([episode.steps for episode in fresh], dtype=STEP)
    metrics = {"regret_of_all": float(regrets.mean())}
    if steps["estimate"].any():
        top = max(1, round(share * len(steps)))
        for name, column in (("regret_by_ranking", "rank"), ("regret_by_value", "estimate")):
            metrics[name] = float(regrets[np.argsort(-steps[column])[:top]].mean())
    return metrics


def _buffered(harvests: list[Harvest]) -> list[Entry]:
    """What each worker's buffer held after its last harvest."""
    buffers = {harvest.worker: harvest.buffer for harvest in harvests}
    return [entry for buffer in buffers.values() for entry in buffer]


def buffer_metrics(harvests: list[Harvest]) -> Metrics:
    regrets = [entry.regret for entry in _buffered(harvests)]
    return {"buffer_states": len(regrets), "buffer_regret": float(np.mean(regrets))} if regrets else {}


def buffer_record(harvests: list[Harvest]) -> BufferRecord:
    entries = sorted(_buffered(harvests), key=lambda entry: -entry.regret)
    evicted = [entry for harvest in harvests for entry in harvest.evicted]
    rows = [(round(entry.first_regret, 4), round(entry.regret, 4), entry.replays) for entry in evicted]
    return BufferRecord(entries[:HIGHEST_KEPT], rows)
