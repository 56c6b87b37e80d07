"""What an iteration's games and steps say about the run."""

from typing import Any

import numpy as np

from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.trajectories import STEP, Trajectory
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.runs.run import BufferRecord, Metrics

TOP_SHARE = 0.05
HIGHEST_KEPT = 8


def game_metrics(episodes: list[Trajectory[Any]]) -> Metrics:
    """In a task, a game is a whole episode, and is counted with its last segment."""
    ended = [episode for episode in episodes if episode.score is not None]
    fresh = [episode for episode in ended if not episode.restarted]
    metrics: Metrics = {"games": len(ended), "restarted_games": len(ended) - len(fresh)}
    if fresh:
        scores = np.array([episode.score for episode in fresh])
        metrics["game_length"] = float(np.mean([game.opening.ply + len(game.steps) for game in fresh]))
        metrics |= fresh[0].score_metrics(scores)
    restarts = [episode for episode in episodes if episode.begins_at_a_restart]
    if restarts:
        metrics["opening_length"] = float(np.mean([episode.opening.ply for episode in restarts]))
    return metrics


def regret_metrics(episodes: list[Trajectory[Any]], share: float = TOP_SHARE) -> Metrics:
    """The true regret of all states, and of the `share` that each head puts first (RGSC, Figure 7).

    The heads judged these states before any of them had been trained on.
    """
    fresh = [episode for episode in episodes if not episode.restarted]
    if not fresh:
        return {}
    regrets = np.concatenate([episode.regrets() for episode in fresh])
    steps = np.concatenate([episode.steps for episode in fresh], dtype=STEP)
    metrics = {"regret_of_all": float(regrets.mean())}
    if steps["estimate"].any():
        top = max(1, round(share * len(steps)))
        for name, column in (("regret_by_ranking", "rank"), ("regret_by_value", "estimate")):
            highest = np.argsort(-steps[column])[:top]
            metrics[name] = float(regrets[highest].mean())
    return metrics


def loss_metrics(step_losses: list[dict[str, float]]) -> Metrics:
    """Each loss's mean over the steps."""
    if not step_losses:
        return {}
    count = len(step_losses)
    return {f"{name}_loss": sum(step[name] for step in step_losses) / count for name in step_losses[0]}


def _buffered(results: list[SelfPlayResult]) -> list[Entry]:
    return [entry for result in results for entry in result.buffer]


def buffer_metrics(results: list[SelfPlayResult]) -> Metrics:
    """The size and mean of the regret buffers, from one result for each worker."""
    regrets = [entry.regret for entry in _buffered(results)]
    if not regrets:
        return {}
    return {"buffer_states": len(regrets), "buffer_regret": float(np.mean(regrets))}


def buffer_record(results: list[SelfPlayResult]) -> BufferRecord:
    """What the run keeps of the regret buffers, from one result for each worker."""
    entries = sorted(_buffered(results), key=lambda entry: -entry.regret)
    evicted = [entry for result in results for entry in result.evicted]
    rows = [(round(entry.first_regret, 4), round(entry.regret, 4), entry.replays) for entry in evicted]
    return BufferRecord(entries[:HIGHEST_KEPT], rows)
