from collections import Counter

import numpy as np
import pyspiel
import pytest
from boards import drawn, legal, random_game

from fupan.engine import Position, Rules
from fupan.engine.games.position import sensible_moves

RULES = Rules.of("othello", 8)


def test_random_games_agree_with_open_spiel():
    rng, theirs = np.random.default_rng(0), pyspiel.load_game("othello")
    for _ in range(2000):
        state = theirs.new_initial_state()
        for position in random_game(RULES, rng):
            if position.moves:
                state.apply_action(position.moves[-1])
            assert position.legal_moves() == state.legal_actions()
        assert position.winner() == state.returns()[0]


def test_perft_matches_the_published_counts():
    """OEIS A124004."""
    counts = [0] * 8

    def count(position, depth):
        moves = position.legal_moves()
        counts[depth] += len(moves)
        for move in moves if depth + 1 < len(counts) else ():
            (child := position.copy()).force(move, position.to_move)
            count(child, depth + 1)

    count(Position(RULES), 0)
    assert counts == [4, 12, 56, 244, 1396, 8200, 55092, 390216]


def flips(board, row, column, colour):
    """The rule, as plainly as it can be put."""
    found = []
    for down, right in [(d, r) for d in (-1, 0, 1) for r in (-1, 0, 1) if d or r]:
        line, here = [], (row + down, column + right)
        while board.get(here) == -colour:
            line, here = [*line, here], (here[0] + down, here[1] + right)
        found += line if board.get(here) == colour else []
    return found


@pytest.mark.parametrize("size", [6, 10])
def test_the_sizes_that_open_spiel_lacks_agree_with_a_plain_reading_of_the_rules(size):
    rules, rng = Rules.of("othello", size), np.random.default_rng(size)
    for _ in range(25):
        board = dict(np.ndenumerate(Position(rules).stones()))
        for position in random_game(rules, rng):
            if position.moves and position.moves[-1] < rules.points:
                square, colour = divmod(position.moves[-1], size), position.colours[-1]
                board |= dict.fromkeys([square, *flips(board, *square, colour)], colour)
            assert board == dict(np.ndenumerate(position.stones()))
            moves = [
                r * size + c
                for (r, c), disc in board.items()
                if not disc and flips(board, r, c, position.to_move)
            ]
            assert position.legal_moves() == (moves or [rules.points] * (not position.over))


def test_a_side_without_a_move_must_pass():
    assert legal(Position(RULES, ["d3", "c3", "b3", "b2", "f5", "a3", "a1", "c1"])) == {"pass"}


def test_the_empty_squares_go_to_the_winner():
    game = drawn("othello", "X O . . . . \n" + ". . . . . . \n" * 4 + ". . . . . O")
    game.play("c1")
    assert (game.over, game.result()) == (True, "B+34")  # 3 discs and 32 empty squares against 1


def test_only_the_last_move_of_the_shortest_game_is_worth_a_search():
    """A known game of nine moves, after which White has no disc."""
    game = Position(RULES, ["e6", "f4", "e3", "f6", "g5", "d6", "e7", "f5"])
    assert len(legal(game)) > 1
    assert np.flatnonzero(sensible_moves(game.state)).tolist() == [RULES.parse_move("c5")]


def test_a_wipe_out_in_three_moves_is_seen_from_its_first():
    """From a game that Ludii won this way."""
    rules = Rules.of("othello", 10)
    moves = ["e4", "f4", "g7", "d4", "g5", "e7", "d5", "h8", "e3", "f3", "d3", "c4", "g6", "c3", "g4"]
    game = Position(rules, moves)
    assert len(legal(game)) > 1
    assert np.flatnonzero(sensible_moves(game.state)).tolist() == [rules.parse_move("g3")]


def outcomes(board, colour):
    """The board after each legal move."""
    changes = {point: flips(board, *point, colour) for point in board if not board[point]}
    return {
        point: board | dict.fromkeys([point, *discs], colour) for point, discs in changes.items() if discs
    }


def hunts(board, moves):
    """Black's moves that wipe White out within so many, leaving at most three discs each time."""
    for point, left in outcomes(board, 1).items() if moves else ():
        discs = [*left.values()].count(-1)
        if discs == 0 or (
            discs <= 3
            and all(any(hunts(reply, moves - 1)) for reply in outcomes(left, -1).values() or [left])
        ):
            yield point


@pytest.mark.parametrize("size", [6, 8, 10])
def test_legal_moves_are_left_out_exactly_when_one_forces_a_wipe_out(size):
    rules, rng, found = Rules.of("othello", size), np.random.default_rng(size), Counter()
    for _ in range(100):
        stones = rng.choice([0, 1], (size, size), p=[0.4, 0.6])
        stones.flat[rng.integers(size**2, size=rng.integers(1, 7))] = -1
        board = dict(np.ndenumerate(stones))
        at_once, later = next(hunts(board, 1), None), next(hunts(board, 4), None)
        expected = [at_once or later] if later else [*outcomes(board, 1)]
        mask = sensible_moves(Position.from_stones(rules, stones, 1).state)[0, :-1]
        assert [divmod(move, size) for move in np.flatnonzero(mask)] == expected
        found["at once" if at_once else "later" if later else "never"] += 1
    assert len(found) == 3
    assert min(found.values()) >= 5
