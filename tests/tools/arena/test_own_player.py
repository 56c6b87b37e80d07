import json
from pathlib import Path

import pytest
from programs import fupan

from fupan.engine import FupanError, Position, Rules
from fupan.tools import MatchSettings, play_match
from fupan.tools.arena.entrants import parse_entrant

GREEDY = f"{Path(__file__).parents[3] / 'examples' / 'player.py'}:greedy"
HEX = Rules.of("hex", 3)
TWO_GAMES = MatchSettings(games=2, opening_moves=0)


def test_the_example_takes_the_most_discs():
    position = Position(Rules.of("othello", 8), ["f5", "f6", "e6", "f4", "e3"])
    (move,) = parse_entrant(GREEDY, position.rules).enter(0).choose([position])
    discs = {}
    for each in position.legal_moves():
        after = position.copy()
        after.play(each)
        discs[each] = (after.stones() == -1).sum()
    assert discs[move] == max(discs.values()) > min(discs.values())


def test_a_function_plays_from_the_command_line_as_the_seed_has_it():
    command = ["match", f"{GREEDY},mistakes=0.5", "random", "--game", "othello", "--size", 6, "--json"]
    summary = json.loads(fupan(*command, "--games", 20, "--parallel", 1).stdout)
    settings = MatchSettings(games=20, parallel=1)
    again = play_match(f"{GREEDY},mistakes=0.5", "random", Rules.of("othello", 6), settings)
    assert summary["games"] == 20
    assert (summary["wins"], summary["draws"]) == (again["wins"], again["draws"])


def test_a_function_may_name_its_move_resign_or_spoil_its_copy():
    def down_the_middle(position):
        name = position.rules.format_move
        move = next(name(each) for each in position.legal_moves() if name(each).lower().startswith("b"))
        position.play(move)
        return move

    def in_a_corner(position):
        return {0: "a1", 1: "a1", 2: "c3", 3: "c3"}.get(len(position.moves), "resign")

    assert play_match(down_the_middle, in_a_corner, HEX, TWO_GAMES)["wins"] == 2


@pytest.mark.parametrize(
    "body, message",
    [
        ("return 0", "chose a move that cannot be played"),
        ("return -1", "chose a move that cannot be played"),
        ("return None", "must return a move's number or name, not None"),
        ("return 1 / 0", r"mine\.py, line 2: ZeroDivisionError"),
    ],
)
def test_a_faulty_function_ends_the_match_with_the_cause(tmp_path, body, message):
    (tmp_path / "mine.py").write_text(f"def player(position):\n    {body}\n")
    with pytest.raises(FupanError, match=message):
        play_match(f"{tmp_path / 'mine.py'}:player", "random", HEX, TWO_GAMES)


def test_a_wrong_option_is_refused_before_the_match_has_a_folder(tmp_path):
    with pytest.raises(FupanError, match="did you mean mistakes"):
        play_match(f"{GREEDY},mistake=1", "random", HEX, TWO_GAMES, tmp_path / "match")
    assert not (tmp_path / "match").exists()


def test_a_match_is_not_resumed_with_a_changed_function(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def player(position): return position.legal_moves()[0]")
    play_match(f"{file}:player", "random", HEX, TWO_GAMES, tmp_path / "match")
    file.write_text("def player(position): return position.legal_moves()[-1]")
    with pytest.raises(FupanError, match="holds a match with models"):
        play_match(f"{file}:player", "random", HEX, MatchSettings(4, opening_moves=0), tmp_path / "match")
