"""Settings for a laptop, for a game that has no preset."""

from fupan.engine.games.game import Game
from fupan.engine.games.hosting import HostedGame
from fupan.trainer.config.request import Values

LAPTOP: Values = {
    "iterations": 1000,
    "network.blocks": 3,
    "network.channels": 32,
    "network.knowledge": True,
    "network.pooling": True,
    "network.head_activation": "mish",
    "search.simulations": 16,
    "search.candidates": 8,
    "search.value_scale": 0.6,
    "search.solver": True,
    "search.decided_full_rate": 0.2,
    "selfplay.states": 2048,
    "selfplay.parallel_games": 32,
    "selfplay.overlap": True,
    "variety.random_moves": 4,
    "replay.window": 40,
    "replay.growth": 0.3,
    "loss.ownership": 0.5,
    "loss.reply": 0.15,
    "loss.ranking": 0.25,
    "loss.regret": 0.25,
    "loss.ranking_group": 8,
    "optimizer.name": "muon",
    "optimizer.learning_rate": 0.01,
    "optimizer.half_life": 40,
    "optimizer.weight_decay": 0.02,
    "optimizer.batch_size": 66,
    "optimizer.steps": 56,
    "optimizer.averaging": 0.95,
}


def laptop_settings(game: Game) -> Values:
    values = LAPTOP | {"game.name": game.name, "game.size": game.default_size}
    if isinstance(game, HostedGame) and len(game.symmetries) == 1:
        values["optimizer.steps"] = 32  # With no turned copies, more steps learn the few games by heart.
    if game.actions:
        values["loss.reply"] = 0.0
    if isinstance(game, HostedGame) and game.nodes(game.default_size).after(b"").position.stones() is None:
        values["loss.ownership"] = 0.0
    return values
