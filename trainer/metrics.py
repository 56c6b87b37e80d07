"""What an iteration's games say about the run."""

import numpy as np

from fupan.trainer.episode import STEP, Episode
from fupan.trainer.run import Metrics

TOP_SHARE = 0.05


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


def regret_metrics(episodes: list[Episode]) -> Metrics:
    """The true regret of all states, and of those that each head puts first (RGSC, Figure 7).

    The heads judged these states before any of them had been trained on.
    """
    if not (fresh := [episode for episode in episodes if not episode.restarted]):
        return {}
    regrets = np.concatenate([episode.regrets() for episode in fresh])
    steps = np.concatenate([episode.steps for episode in fresh], dtype=STEP)
    metrics = {"regret_of_all": float(regrets.mean())}
    if steps["estimate"].any():
        top = max(1, round(TOP_SHARE * len(steps)))
        for name, column in (("regret_by_ranking", "rank"), ("regret_by_value", "estimate")):
            metrics[name] = float(regrets[np.argsort(-steps[column])[:top]].mean())
    return metrics
