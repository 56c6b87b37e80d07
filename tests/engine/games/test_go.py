import pickle

import numpy as np
import pytest
from boards import WHITE, drawn, legal, random_game
from programs import debian_game
from sgfmill.boards import Board

from fupan.engine import FupanError, Position, Rules
from fupan.engine.encoders import find_encoder, go
from fupan.engine.games.position import COLOUR_NAMES
from fupan.gtp import GtpClient

KO = """
    . . . . .
    . . . . .
    . X O . .
    X O . O .
    . X O . .
"""


def test_a_ko_cannot_be_retaken_at_once_but_can_after_a_threat():
    game = drawn("go", KO)
    game.play("C2")
    assert "B2" not in legal(game)
    game.play("E5")
    game.play("A5")
    assert "B2" in legal(game)


def test_suicide_is_illegal():
    assert "A1" not in legal(drawn("go", KO.replace("X O . O", "X . . O"), to_move=WHITE))


def test_area_counts_stones_and_what_they_alone_surround():
    game = drawn(
        "go",
        """
        . X . O .
        . X . O .
        X X . O .
        . X O O .
        . X O . .
        """,
        komi=0.5,
    )
    assert game.result() == "W+2.5"  # Black 6 + 4, White 6 + 6, and three points are neutral.


def test_two_passes_in_a_row_end_the_game():
    assert not Position(Rules.of("go", 5), ["pass", "C3", "pass"]).over
    assert Position(Rules.of("go", 5), ["C3", "pass", "pass"]).result() == "B+17.5"


def test_the_planes_show_an_atari_and_a_ko():
    game = drawn("go", KO)
    game.play("C2")
    planes = find_encoder("go").encode(game.state)[0]
    assert np.argwhere(planes[go.FORBIDDEN]).tolist() == [[3, 1], [4, 0]]  # the ko, and a suicide
    assert np.argwhere(planes[go.THEIR_LIBERTIES]).tolist() == [[3, 2]]
    assert (planes[go.KOMI_FOR] == 15).all()


@pytest.mark.parametrize(
    ("size", "games"),
    [pytest.param(5, 1600, marks=pytest.mark.slow), (5, 100), (6, 250), (7, 100), (9, 50), (13, 4), (19, 2)],
)
def test_legal_moves_agree_with_gnu_go_and_scores_with_sgfmill(size, games):
    rules, rng = Rules.of("go", size, komi=0), np.random.default_rng(size)
    with GtpClient(
        [debian_game("gnugo"), "--mode", "gtp", "--chinese-rules", "--positional-superko"]
    ) as gnugo:
        gnugo.ask(f"boardsize {size}")
        for _ in range(games):
            gnugo.ask("clear_board")
            board = Board(size)
            for position in random_game(rules, rng):
                if position.moves:
                    colour, move = COLOUR_NAMES[position.colours[-1]], position.moves[-1]
                    gnugo.ask(f"play {colour} {rules.format_move(move)}")
                    if move != rules.points:
                        board.play(*divmod(move, size), colour[0])
                if position.over or len(position.moves) > 450:  # GNU Go forgets its history at 500 moves.
                    break
                assert legal(position) == {
                    "pass",
                    *gnugo.ask(f"all_legal {COLOUR_NAMES[position.to_move]}").split(),
                }
            assert position.score() == board.area_score()


def test_a_rectangle_is_the_same_game_on_its_side():
    tall = Rules.of("go", (5, 8))
    wide = Position(Rules.of("go", (8, 5)))
    for position in random_game(tall, np.random.default_rng(0)):
        if position.moves:
            row, column = tall.board.coordinates(position.moves[-1])
            wide.play("pass" if position.moves[-1] == tall.extra else wide.rules.board.point(column, row))
        planes, wide_planes = (go.ENCODER.encode(each.state)[0] for each in (position, wide))
        assert (planes == wide_planes.swapaxes(1, 2)).all()
        assert position.score() == wide.score()


def test_a_rectangles_size_is_no_ordinary_number_and_survives_pickling():
    assert pickle.loads(pickle.dumps(Rules.of("go", (9, 13)))).board.shape == (13, 9)
    with pytest.raises(FupanError, match="not 913"):
        Rules.of("go", 913)
