"""What keeps self-play from repeating itself: random first moves, other komi and other sizes."""

from dataclasses import replace

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.trainer.config.sections import VarietySettings
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.games import Opening


def size_at(iteration: int, settings: Settings) -> int:
    """The board of an iteration, counted from 1: the first sizes, then the game's with others in between."""
    variety = settings.variety
    stage = (iteration - 1) // variety.first_iterations
    if stage < len(smaller := [size for size in variety.first_sizes if size < settings.game.size]):
        return smaller[stage]
    turn, phase = divmod(iteration, variety.other_every)
    if variety.other_sizes and phase == 0:
        return variety.other_sizes[(turn - 1) % len(variety.other_sizes)]
    return settings.game.size


def fresh_opening(rules: Rules, variety: VarietySettings, rng: np.random.Generator) -> Opening:
    if variety.komi_spread:
        # Heavy tails show the network a few games as lopsided as those with a handicap.
        shift = np.clip(variety.komi_spread * rng.standard_t(2), -rules.points / 2, rules.points / 2)
        rules = replace(rules, komi=rules.komi + round(2 * shift) / 2)
    position = Position(rules)
    position.play_at_random(int(rng.integers(variety.random_moves + 1)), rng)
    return Opening(rules, tuple(position.moves))
