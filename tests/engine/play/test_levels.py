"""Weaker play, for people."""

from collections import Counter

import numpy as np
import pytest

from fupan.engine import Evaluation, FupanError, Position, Rules
from fupan.engine.games.position import stack
from fupan.engine.play.levels import LEVELS, Level, level_of, weakened
from fupan.tools import MatchSettings, play_match
from fupan.tools.arena.entrants import parse_entrant

RULES = Rules.of("go", 5)


def first_choices(level, logits, played=()):
    """The share of each move among the favourites of a weakened network, which gives the other moves -9."""

    def network(states):
        evaluation = Evaluation.blank(len(states), RULES.moves)
        evaluation.logits[:] = -9
        for name, logit in logits.items():
            evaluation.logits[:, RULES.parse_move(name)] = logit
        return evaluation

    evaluation = weakened(network, level, np.random.default_rng(0))(stack([Position(RULES, played)] * 2000))
    counts = Counter(map(RULES.format_move, evaluation.logits.argmax(1).tolist()))
    return {name: count / 2000 for name, count in counts.items()}


def test_a_level_draws_among_the_best_moves_at_its_temperature():
    logits = {"C3": np.log(9), "B3": 0, "A1": -0.1}
    shares = first_choices(Level(1, choices=2, blur=2), logits)
    assert shares == pytest.approx({"C3": 0.75, "B3": 0.25}, abs=0.03)  # The square roots are 3 and 1.


def test_a_taken_point_is_not_among_the_choices():
    shares = first_choices(Level(1, choices=2, blur=9), {"C3": 5, "B3": 0, "D3": 0}, played=["C3"])
    assert set(shares) == {"B3", "D3"}


def test_it_passes_only_where_the_network_would():
    level = Level(1, choices=3, blur=9)
    assert "pass" not in first_choices(level, {"C3": 1, "pass": 0.9, "B3": 0}, played=["A1", "pass"])
    assert "pass" in first_choices(level, {"C3": 1, "pass": 1.1, "B3": 0}, played=["A1", "pass"])


def test_an_unknown_level_is_refused():
    with pytest.raises(FupanError, match="from 1 to 10, not 11"):
        level_of(max(LEVELS) + 1)
    with pytest.raises(FupanError, match="level must be a number from 1 to 10"):
        parse_entrant("shipped,level=0", RULES)


def test_in_a_match_a_higher_level_wins():
    levels = [f"shipped:hex7,level={level}" for level in (5, 1)]
    result = play_match(*levels, Rules.of("hex", 7), MatchSettings(games=20))
    assert result["win_rate"] >= 0.8
