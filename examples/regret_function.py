"""RGSC with a regret of your own: `--set control.method=examples/regret_function.py:near_errors`."""

import numpy as np

from fupan.trainer import Episode


def near_errors(game: Episode, horizon: int = 4) -> np.ndarray:
    """The search's mean squared error over the next few moves, where the paper takes all that follow."""
    errors = (game.steps["value"] - np.sign(game.final_leads())) ** 2
    return np.array([errors[step : step + horizon].mean() for step in range(len(errors))])
