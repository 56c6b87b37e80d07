"""The games that Fupan has from Soemers et al. Whole games are compared with Ludii's in another file."""

import numpy as np
import pyspiel
import pytest
from boards import BLACK, WHITE, legal, random_game

from fupan.engine import FupanError, IllegalMoveError, Position, Rules
from fupan.engine.encoders import ON, find_encoder, general
from fupan.engine.games.pieces import KING
from fupan.engine.games.typed import moves_typed
from fupan.tools import check_game

NAMES = "amazons ardri draughts fanorona knightthrough konane pentalath surakarta tablut yavalath".split()  # noqa: SIM905


def with_pieces(name, black, white, to_move=BLACK):
    """Only these are on the board. A K after a point makes a king."""
    position = Position(Rules.of(name))
    state = position.state
    state["board"] = 0
    state["marks"] &= ~np.uint8(KING)
    state["to_move"] = to_move
    state["ply"] = 10
    for colour, points in ((BLACK, black), (WHITE, white)):
        for point in points.split():
            number = position.rules.parse_move(point.removesuffix("K"))
            state["board"][0, number] = colour
            state["marks"][0, number] |= KING * point.endswith("K")
    return position


def typed(position, *turns):
    for turn in turns:
        for move in moves_typed(position, turn):
            position.play(move)
    return position


def points_of(position, colour):
    return {
        position.rules.format_move(point) for point in np.flatnonzero(position.stones() == colour).tolist()
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_each_passes_the_check_that_users_get(name):
    (check,) = check_game(name, games=5)
    assert check.black_wins + check.white_wins > 0


def test_amazons_has_2176_first_turns():
    def count(position, steps):
        moves = position.legal_moves()
        if steps == 1:
            return len(moves)
        return sum(count(Position(position.rules, [*position.moves, move]), steps - 1) for move in moves)

    assert count(Position(Rules.of("amazons")), 3) == 2176


def test_amazons_follows_openspiel():
    game = pyspiel.load_game("amazons")
    for seed in range(20):
        theirs = game.new_initial_state()
        for position in random_game(Rules.of("amazons"), np.random.default_rng(seed)):
            if position.moves:
                theirs.apply_action(position.moves[-1])
            assert position.legal_moves() == theirs.legal_actions()
        assert position.score() == theirs.returns()[0]


def test_draughts_has_the_published_numbers_of_openings():
    def count(position, turns):
        if not turns:
            return 1
        total = 0
        for move in position.legal_moves():
            after = position.copy()
            after.play(move)
            total += count(after, turns - (after.to_move != position.to_move))
        return total

    assert [count(Position(Rules.of("draughts")), turns) for turns in range(1, 6)] == [7, 49, 302, 1469, 7361]


def test_a_man_must_jump_on_until_he_is_crowned():
    position = with_pieces("draughts", "B4 H2", "C5 E7 G7")
    assert legal(position) == {"B4D6"}
    assert legal(typed(position, "b4xd6")) == {"D6F8"}
    typed(position, "d6f8")
    assert (position.to_move, points_of(position, WHITE)) == (WHITE, {"G7"})
    assert str(position).splitlines()[1] == " 8   .   .   B   ."


def test_the_third_time_that_a_position_comes_up_is_a_draw():
    position = with_pieces("draughts", "A1K", "H8K")
    typed(position, *["a1b2", "h8g7", "b2a1", "g7h8"] * 2)
    assert not position.over
    assert (typed(position, "a1b2").over, position.winner()) == (True, 0)


def test_fanorona_asks_which_line_to_take_and_may_stop():
    position = Position(Rules.of("fanorona"))
    assert legal(position) == {"D3E3", "D2E3", "E2E3", "F2E3"}
    assert legal(typed(position, "d3-e3")) == {"C3", "F3"}
    position = typed(with_pieces("fanorona", "A1", "C1 D1 F1 B3"), "a1-b1")
    assert (points_of(position, WHITE), legal(position)) == ({"F1", "B3"}, {"B1B2", "pass"})


def test_a_knight_leaps_only_forward_and_wins_on_the_far_row():
    position = with_pieces("knightthrough", "D6", "E8 A7")
    assert legal(position) == {"D6C8", "D6E8", "D6B7", "D6F7"}
    assert typed(position, "d6xe8").winner() == BLACK


def test_konane_opens_by_removing_and_jumps_on_only_in_a_line():
    position = Position(Rules.of("konane"))
    assert legal(position) == {"A10", "E6", "F5", "K1"}
    assert legal(typed(position, "a10")) == {"B10", "A9"}
    position = typed(with_pieces("konane", "A1", "B1 D1 C2"), "a1-c1")
    assert legal(position) == {"C1E1", "pass"}
    assert typed(position, "c1-e1").winner() == BLACK  # White's last stone has nothing to jump.


def test_pentalath_has_70_cells_captures_and_no_suicide():
    assert len(Position(Rules.of("pentalath")).legal_moves()) == 70
    position = typed(with_pieces("pentalath", "b6", "a7"), "b7")
    assert (points_of(position, WHITE), "a7" in legal(position)) == (set(), False)
    assert typed(with_pieces("pentalath", "a7 b7 d7 e7", ""), "c7").winner() == BLACK


def test_a_surakarta_capture_needs_a_loop():
    position = with_pieces("surakarta", "B1", "B4")
    assert legal(typed(position.copy(), "b1")) == {"B4"}  # Down, around three more sides, and back into B.
    assert "B1" not in legal(with_pieces("surakarta", "B1 A2", "B4"))
    assert typed(position, "b1xb4").winner() == BLACK


@pytest.mark.parametrize(
    ("name", "black", "king", "move", "winner"),
    [
        ("tablut", "B7 D9", "C7K", "d9d7", BLACK),
        ("tablut", "D6 F9", "E6K", "f9f6", 0),
        ("tablut", "D6 E7 F9", "E6K", "f9f6", BLACK),
        ("ardri", "B6 D7", "C6K", "d7d6", 0),
        ("ardri", "C5 D6 E6", "D5K", "e6e5", BLACK),
    ],
)
def test_the_king_is_captured_by_two_only_in_tablut_and_away_from_the_throne(name, black, king, move, winner):
    position = typed(with_pieces(name, black, king), move)
    assert (position.over, position.winner()) == (winner == BLACK, winner)


def test_the_throne_bars_the_way_and_helps_to_capture_in_tablut():
    position = with_pieces("tablut", "E8 C1", "D5 H2K")
    assert {"E8E6", "E8E5", "E8E4"} & legal(position) == {"E8E6"}
    assert points_of(typed(position, "c1c5"), WHITE) == {"H2"}
    assert typed(position, "h2j2").winner() == WHITE


def test_three_in_a_line_lose_at_yavalath_and_four_win():
    assert typed(with_pieces("yavalath", "e1 f1", ""), "g1").winner() == WHITE
    assert typed(with_pieces("yavalath", "e1 f1 h1", ""), "g1").winner() == BLACK
    swapped = Position(Rules.of("yavalath", swap=True), ["e5", "swap-pieces"])
    assert (points_of(swapped, WHITE), swapped.to_move) == ({"e5"}, BLACK)


def test_each_row_of_a_hexagon_has_the_names_of_its_ends():
    lines = str(Position(Rules.of("yavalath"), ["d2"])).splitlines()
    assert lines[:2] == ["     e1 . . . . . i1", "    d2 X . . . . . i2"]
    assert lines[-1] == "     a9 . . . . . e9"


def test_a_whole_turn_may_be_typed_at_once():
    position = typed(Position(Rules.of("amazons")), "d1-d7/g7")
    assert (position.to_move, str(position).splitlines()[4]) == (WHITE, " 7 O . . X . . # . . O")
    assert points_of(typed(with_pieces("draughts", "B4", "C5 E7 H6"), "B4 x D6 x F8"), WHITE) == {"H6"}
    with pytest.raises(IllegalMoveError, match="a7-a6/a4 is illegal"):
        moves_typed(position, "a7-a6/a4")
    with pytest.raises(IllegalMoveError, match="not a move"):
        moves_typed(position, "hello")


def test_they_are_played_in_turn_and_never_set_up():
    position = Position(Rules.of("tablut"))
    with pytest.raises(IllegalMoveError, match="black's turn"):
        position.play("e7d7", WHITE)
    with pytest.raises(FupanError, match="cannot be set up"):
        Position.from_stones(position.rules, position.stones())


def test_the_general_planes_show_wins_and_captures_for_both_sides():
    position = with_pieces("knightthrough", "D6", "E8 B2")
    encoder = find_encoder("knightthrough")
    planes = encoder.encode(position.state)[0, encoder.plain_planes :].reshape(2, general.OUTLOOK, 64)

    def shown(turn, plane):
        return {
            position.rules.format_move(point) for point in np.flatnonzero(planes[turn, plane] == ON).tolist()
        }

    assert (shown(0, general.WINS), shown(0, general.VICTIMS)) == ({"C8", "E8"}, {"E8"})
    assert (shown(1, general.WINS), shown(1, general.CAPTURES)) == ({"D1", "D6"}, {"D6"})
    assert shown(1, general.SOURCES) == {"E8", "B2"}
