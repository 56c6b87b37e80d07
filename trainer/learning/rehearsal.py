"""Positions from boards and rules that a fine-tuning does not play, so that the pull holds there too."""

import math
from dataclasses import replace

import numpy as np
import torch
from torch.nn import Module

from fupan.engine.games.go_rules import NAMED
from fupan.engine.games.position import Position, sensible_moves
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.learning.losses import Tensors
from fupan.trainer.selfplay.variety import fresh_opening

BATCH_SHARE = 0.5
"""A rehearsal has this share of the board points in a step's own batch, and so of its cost."""
RULE_SETS = list(dict.fromkeys(NAMED.values()))
GAME_LENGTH = 0.75
"""The most moves of a game, for each point of its board."""


class Rehearsal:
    """An iteration's games, one on each of `finetune.rehearsal_sizes`, drawn from the parent's bare policy.

    They depend on nothing but the seed and the iteration, so a run that is resumed has the same ones.
    """

    def __init__(self, settings: Settings, parent: Module, iteration: int) -> None:
        self.iteration = iteration
        self._settings = settings
        self._parent = parent
        self._seed = [settings.seed, 15, iteration]
        rng = np.random.default_rng(self._seed)
        self._games = [self._play(self._start(size, rng), rng) for size in settings.finetune.rehearsal_sizes]

    def positions(self, step: int) -> Tensors:
        """The `planes` and the `sensible` moves for the run's `step`. The games take turns."""
        game = self._games[step % len(self._games)]
        points = self._settings.optimizer.batch_size * self._settings.game.rules.points
        length, _, rows, columns = game["planes"].shape
        count = math.ceil(BATCH_SHARE * points / (rows * columns))
        drawn = np.random.default_rng([*self._seed, step]).integers(length, size=count)
        return {name: tensor[drawn] for name, tensor in game.items()}

    def _start(self, size: int, rng: np.random.Generator) -> Position:
        """As varied as self-play's, and in Go under any of the rule sets."""
        rules = replace(self._settings.game.rules, size=size)
        if rules.game.has_rule_sets:
            rules = Rules.of(rules.name, size, rule_set=RULE_SETS[rng.integers(len(RULE_SETS))])
        return fresh_opening(rules, self._settings.variety, rng).position()

    def _play(self, position: Position, rng: np.random.Generator) -> Tensors:
        """A game's positions, as the network sees them."""
        encoder = self._settings.encoder
        device = next(self._parent.parameters()).device
        rules = position.rules
        all_planes: list[Array] = []
        all_sensible = []
        while not position.over and len(all_planes) < GAME_LENGTH * rules.points:
            planes = encoder.encode(position.state)
            policy = self._parent(torch.from_numpy(planes).to(device))["policy"].float().cpu().numpy()
            logits = encoder.decode(position.state, policy)[0]
            sensible = sensible_moves(position.state)[0]
            view = encoder.views_for(rules.size, position.state["to_move"])[0]
            all_planes.append(planes[0])
            all_sensible.append(sensible[view.argsort()])
            move = np.where(sensible, logits + rng.gumbel(size=rules.moves), -np.inf).argmax()
            position.force(int(move), position.to_move)
        game = {"planes": all_planes, "sensible": all_sensible}
        return {name: torch.from_numpy(np.stack(rows)).to(device) for name, rows in game.items()}
