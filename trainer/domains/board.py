"""Training on a board."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fupan.engine.encoders import sample_states
from fupan.engine.games.position import Position, stack
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.search import Search, search_with
from fupan.engine.system.arrays import Array
from fupan.trainer.control.sgf_openings import SgfOpenings
from fupan.trainer.data.games import Episode
from fupan.trainer.domains.interface import Domain, InputFormat
from fupan.trainer.replay.boards import BoardStore
from fupan.trainer.selfplay import BoardActor

if TYPE_CHECKING:
    from torch import nn

EXAMPLE_STATES = 64
"""An untrained network is calibrated for int8 on these."""


class BoardDomain(Domain):
    """A game of two, with its rules, its encoder and a convolutional network."""

    trajectory_type = Episode
    store_type = BoardStore

    def check_playable(self) -> None:
        """Checking the settings has already found the rules."""
        if self.settings.network.is_own:
            self._network()

    def input_format(self) -> InputFormat:
        rules = self.settings.game.rules
        encoder = self.settings.encoder
        examples = encoder.encode(sample_states(rules, EXAMPLE_STATES))
        return InputFormat(examples, True, {"encoder": encoder.name, "planes_version": encoder.version})

    def evaluator(self, model: Model) -> NetworkEvaluator:
        return evaluator_for(model, cache=self.settings.selfplay.cache, **self.placement._asdict())

    def actor(self, size: int, rng: np.random.Generator) -> BoardActor:
        return BoardActor(self.settings, self._rules(size), rng)

    def openings(self, path: Path) -> SgfOpenings:
        rules = self.settings.game.rules
        variety = self.settings.variety
        return SgfOpenings(path, rules, {rules.size, *variety.first_sizes, *variety.other_sizes})

    def metrics(self, trajectories: list[Any]) -> dict[str, float]:
        fresh = [game.moves for game in trajectories if not game.restarted]
        return {"distinct_games": len(set(fresh)) / len(fresh)} if fresh else {}

    def columns(self, trajectory: Episode) -> dict[str, Array]:
        rules = trajectory.opening.rules
        position = Position.from_legal_moves(rules, trajectory.opening.moves)
        before = []
        for move in trajectory.steps["move"].tolist():
            before.append(position.copy())
            position.force(move, position.to_move)
        movers = trajectory.steps["mover"]
        encoder = self.settings.encoder
        return {
            "mover": movers,
            "komi": np.full(len(before), rules.komi, np.float32),
            "stones": np.stack([each.stones() for each in before]),
            "planes": encoder.encode(stack(before)),
            "view": encoder.views_for(rules.size, movers).astype(np.int16),
            "lead": trajectory.final_leads().astype(np.float32),
        }

    def _rules(self, size: int) -> Rules:
        return replace(self.settings.game.rules, size=size)

    def _search(
        self, model: Model, rng: np.random.Generator, simulations: int, trees: int, size: int
    ) -> Search:
        evaluator = self.evaluator(model)
        settings = self.settings.engine_search
        return search_with(self._rules(size), evaluator, settings, rng, simulations=simulations, trees=trees)

    def _network(self) -> "nn.Module":
        from fupan.trainer.networks.board import Network
        from fupan.trainer.networks.muzero import BoardMuZero
        from fupan.trainer.networks.own import network_of_own_kind

        settings = self.settings
        if settings.network.is_own:
            return network_of_own_kind(settings)
        kind = BoardMuZero if settings.network.kind == "muzero" else Network
        return kind(settings.encoder, settings.network, settings.heads)
