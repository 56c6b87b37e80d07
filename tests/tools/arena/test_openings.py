import json
from itertools import islice

import pytest

from fupan.engine import FupanError, Model, Position, Rules
from fupan.tools import MatchSettings, play_match
from fupan.tools.arena.openings import most_even, random_openings
from fupan.weights import shipped_model

HEX = Rules.of("hex", 7)


def test_a_judge_passes_over_openings_that_settle_the_game():
    """The centre wins by far, the acute corner loses by far, and a4 is a usual move under swap."""
    judge = Model.load(shipped_model("hex", 7))
    centre, corner, edge = (Position(HEX, [move]) for move in (24, 0, 21))
    openings = [centre, corner, centre, edge, corner, centre, corner, centre]
    assert list(most_even(iter(openings), judge)) == [edge]


def test_a_match_plays_its_judges_openings_and_keeps_to_that_judge(tmp_path):
    settings = MatchSettings(games=4, parallel=1, judge="shipped:hex7")
    play_match("random", "random", HEX, settings, tmp_path)
    lines = map(json.loads, (tmp_path / "games.jsonl").read_text().splitlines())
    played = {tuple(line["moves"][:2]) for line in lines}
    picked = islice(most_even(random_openings(HEX, 0, None), Model.load(shipped_model("hex", 7))), 2)
    assert played == {tuple(map(HEX.format_move, opening.moves)) for opening in picked}
    with pytest.raises(FupanError, match="holds a match with judge"):
        play_match("random", "random", HEX, MatchSettings(games=4, parallel=1), tmp_path)
