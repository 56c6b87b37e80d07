"""What an iteration's games say about the run."""

import numpy as np

from fupan.trainer.episode import STEP, Episode
from fupan.trainer.run import BufferRecord, Metrics
from fupan.trainer.worker import Harvest

TOP_SHARE = 0.05
HIGHEST_KEPT = 8


def game_metrics(episodes: list[Episode]) -> Metrics:
    restarted = [episode for episode in episodes if episode.restarted]
    fresh = [episode for episode in episodes if not episode.restarted]
    metrics: Metrics = {"games": len(episodes), "restarted_games": len(restarted)}
    if fresh:
        metrics["game_length"] = float(np.mean([len(episode.moves) for episode in fresh]))
        metrics["black_wins"] = float(np.mean([(episode.score or 0) > 0 for episode in fresh]))
    if restarted:
        metrics["opening_length"] = float(np.mean([len(episode.opening.moves) for episode in restarted]))
    return metrics


def regret_metrics(episodes: list[Episode], share: float = TOP_SHARE) -> Metrics:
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


def buffer_metrics(harvests: list[Harvest]) -> Metrics:
    regrets = [entry.regret for harvest in harvests for entry in harvest.buffer]
    return {"buffer_states": len(regrets), "buffer_regret": float(np.mean(regrets))} if regrets else {}


def buffer_record(harvests: list[Harvest]) -> BufferRecord:
    entries = sorted(
        (entry for harvest in harvests for entry in harvest.buffer), key=lambda entry: -entry.regret
    )
    evicted = [entry for harvest in harvests for entry in harvest.evicted]
    rows = [(round(entry.first_regret, 4), round(entry.regret, 4), entry.replays) for entry in evicted]
    return BufferRecord(entries[:HIGHEST_KEPT], rows)
