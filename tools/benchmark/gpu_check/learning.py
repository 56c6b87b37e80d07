"""A run of a few seconds, and whether it learns."""

import tempfile
from typing import Any

from fupan.engine.system.devices import CPU
from fupan.tools.arena.match import MatchSettings, play_match
from fupan.trainer.config.loading import load_settings
from fupan.trainer.loop import train

RUN = [
    "game.size=5",
    "variety.first_sizes=[]",
    "network.blocks=2",
    "network.channels=16",
    "selfplay.workers=2",
    "selfplay.states=1024",
    "selfplay.parallel_games=32",
    "iterations=6",
]
GAMES = 200
LEAST_WIN_RATE = 0.9
"""Of the model against random moves, without search. Untrained ones have won 44% to 67%."""


def learning(device: str) -> dict[str, Any]:
    """Train Hex 5×5 through the feeder. The reference then plays the model, so that no error can cancel."""
    backend = "torch" if device == CPU else "auto"
    settings = load_settings("hex7", [*RUN, f"device='{device}'", f"selfplay.backend={backend}"])
    with tempfile.TemporaryDirectory(prefix="fupan-") as folder:
        history = train(settings, folder).metrics()
        player = f"{folder},sims=1,backend=onnxruntime"
        match = play_match(player, "random", settings.game.rules, MatchSettings(GAMES, parallel=1))
    return {
        "iterations": len(history),
        "last_iteration_seconds": history[-1]["seconds"],
        "first_policy_loss": history[0]["policy_loss"],
        "last_policy_loss": history[-1]["policy_loss"],
        "wins": match["wins"],
        "games": GAMES,
        "passed": match["wins"] >= LEAST_WIN_RATE * GAMES,
    }
