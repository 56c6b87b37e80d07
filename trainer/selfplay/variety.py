"""What keeps self-play from repeating itself: random first moves, other komi, handicaps, rules and sizes."""

from dataclasses import replace

import numpy as np

from fupan.engine.games.go_handicap import most_star_points, star_points
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.trainer.config.sections import VarietySettings
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.games import Opening

STONE_POINTS = 14
"""What a handicap stone is worth: twice the fair komi."""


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
    if variety.rule_sets and rng.random() < variety.other_rules_rate:
        rules = replace(rules, rule_set=RuleSet.parse(str(rng.choice(variety.rule_sets))))
    handicap = Opening(rules)
    if variety.handicap_rate and rng.random() < variety.handicap_rate:
        handicap = _with_handicap(rules, rng)
        rules = handicap.rules
    if variety.komi_spread:
        # Heavy tails show the network a few games as lopsided as those with a handicap.
        shift = np.clip(variety.komi_spread * rng.standard_t(2), -rules.points / 2, rules.points / 2)
        rules = replace(rules, komi=rules.komi + round(2 * shift) / 2)
    position = Position(rules, handicap.moves)
    position.play_at_random(int(rng.integers(variety.random_moves + 1)), rng)
    return Opening(rules, tuple(position.moves))


def _with_handicap(rules: Rules, rng: np.random.Generator) -> Opening:
    """Black's stones on the star points, with White's passes between them, if the board has room for two.

    Half of such games have the usual half point of komi. The rest have up to what makes them even, since
    a game that is decided from the start teaches little.
    """
    most = min(most_star_points(rules.size), rules.size // 2)
    if most < 2:
        return Opening(rules)
    first, *others = star_points(rules.size, int(rng.integers(2, most + 1)))
    moves = [first]
    for point in others:
        moves += [rules.extra, point]
    compensation = 0
    if rng.random() < 0.5:
        compensation = round(rng.uniform(0.5, 1) * STONE_POINTS * (len(others) + 0.5))
    return Opening(replace(rules, komi=compensation + 0.5), tuple(moves))
