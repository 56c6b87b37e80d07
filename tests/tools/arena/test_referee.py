import threading

import numpy as np
import pytest
from boards import BLACK, FINISHED_GO, WHITE, drawn
from double_moves import TwoMovesEach

from fupan.engine import Rules
from fupan.engine.play.players import RESIGN, Player
from fupan.tools.arena.referee import MatchGame, Referee


class Scripted(Player):
    def __init__(self, *moves):
        super().__init__()
        self.moves = list(moves)
        self.colours = []

    def choose(self, positions, seconds_left=None):
        (position,) = positions
        self.colours.append(position.to_move)
        move = self.moves.pop(0)
        return [RESIGN if move == "resign" else position.rules.parse_move(move)]


def refereed(first, second):
    game = MatchGame(0, TwoMovesEach(Rules.of("hex", 3)))
    (finished,) = Referee([first, second], None, threading.Event()).play([game])
    return finished


def test_a_player_is_asked_twice_when_the_position_says_so():
    black = Scripted("a1", "a2", "a3")
    white = Scripted("c1", "c2")
    game = refereed(black, white)
    assert (black.colours, white.colours) == ([BLACK] * 3, [WHITE] * 2)
    assert (game.ending, game.first_players_points) == ("score", 1)


def test_a_player_who_resigns_at_its_second_move_loses():
    game = refereed(Scripted("a1"), Scripted("c1", "resign"))
    assert (game.ending, game.winner) == ("resignation", BLACK)


class Opinionated(Scripted):
    def __init__(self, *dead):
        super().__init__("pass")
        self.dead = dead

    def dead_stones(self, position):
        points = [position.rules.parse_move(point) for point in self.dead]
        return np.isin(np.arange(81), points).reshape(9, 9)


@pytest.mark.parametrize(
    ("first", "second", "result", "disputed"),
    [(["B6"], ["B6"], "B+1", False), (["B6", "G6"], [], "B+1", True)],
)
def test_stones_are_dead_if_both_players_say_so_or_else_the_shipped_model(first, second, result, disputed):
    game = MatchGame(0, drawn("go", FINISHED_GO, komi=-6, rule_set="japanese"))
    list(Referee([Opinionated(*first), Opinionated(*second)], None, threading.Event()).play([game]))
    assert (game.cleared.result(), game.winner) == (result, BLACK)
    assert ("did not agree on 2 stones" in game.remark) == disputed
