import json

import pytest

from fupan.engine import FupanError, Rules
from fupan.tools.arena.solved import read_solved, share_solved

# Only a4 joins the three black stones to the last row.
WON = {"size": 4, "moves": "a1 b4 a2 c4 a3 d4", "winning": ["a4"]}
LOST = {"size": 4, "moves": "b2", "winning": []}


def write_lines(path, *records):
    path.write_text("".join(f"{json.dumps(record)}\r\n" for record in records) + "\r\n", encoding="utf-8-sig")
    return path


def test_only_the_won_positions_count_towards_a_share_solved(tmp_path):
    path = write_lines(tmp_path / "solved.jsonl", WON, LOST, WON | {"winning": ["d1"]})
    rules = Rules.of("hex", 4)
    assert share_solved(read_solved(path, rules), rules, "uct,sims=2000") == 0.5


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (WON | {"size": 5}, "line 1: the size is 5, not 4"),
        (WON | {"size": "4"}, 'line 1: the size must be a number, not "4"'),
        (WON | {"winning": "a4"}, 'line 1: winning must be a list of moves, not "a4"'),
        (WON | {"moves": "a1 a1"}, "line 1: .*a1"),
        (WON | {"moves": WON["moves"] + " a4"}, "line 1: the game is over"),
        ([WON], "line 1: not JSON with size"),
        (LOST, "no position with a winning move"),
    ],
)
def test_a_bad_solved_position_is_named(tmp_path, record, cause):
    with pytest.raises(FupanError, match=cause):
        read_solved(write_lines(tmp_path / "solved.jsonl", record), Rules.of("hex", 4))
