"""Random games by Ludii's rules, followed move for move. FUPAN_LUDII_GAMES says how many of each."""

import os
import subprocess
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest
from boards import BLACK, WHITE
from programs import named_by

from fupan.engine import Position, Rules

TITLES = {
    "amazons": "Amazons",
    "ardri": "ArdRi",
    "draughts": "English Draughts",
    "fanorona": "Fanorona",
    "knightthrough": "Knightthrough",
    "konane": "Konane",
    "pentalath": "Pentalath",
    "surakarta": "Surakarta",
    "tablut": "Tablut",
    "yavalath": "Yavalath",
}
COLOURS = np.array([0, BLACK, WHITE, 0])
MOST_MOVES = 1000
GAMES = int(os.environ.get("FUPAN_LUDII_GAMES", "20"))


def points_of(rules, line):
    """Ours, for each of Ludii's sites. Its rows count from the bottom."""
    x, y = np.array([site.split(",") for site in line.split()], float).round(3).T
    if rules.name == "yavalath":  # Its rows stand upright.
        x, y = y, x
    order = np.lexsort(
        (x, y if rules.name == "pentalath" else -y)
    )  # Its half hexagon hangs from the long side.
    cells = np.arange(rules.points) if rules.name == "draughts" else rules.board.cells
    points = np.empty(len(order), int)
    points[order] = cells
    return points


def is_half_a_move(position):
    """Whether Ludii would go on within the same move."""
    state = position.state[0]
    if position.rules.name == "fanorona":
        return state["undecided"] >= 0
    lifted = position.rules.name == "surakarta" or (
        position.rules.name == "amazons" and not state["shooting"]
    )
    return lifted and state["in_hand"] >= 0


def after(position, moves):
    position = position.copy()
    for move in moves:
        position.force(move, position.to_move)
    return position


def whole_moves(position):
    """For each (from, to) as Ludii would have it, the ways of making it here."""
    rules = position.rules
    ways = defaultdict(list)
    for move in position.legal_moves():
        if move == rules.extra:
            ways["pass"].append([move])
            continue
        route = [rules.board.point(*place) for place in rules.path_of(move)]
        may_be_half = rules.name == "fanorona" or (rules.name in ("amazons", "surakarta") and len(route) == 1)
        if may_be_half and is_half_a_move(half := after(position, [move])):
            for rest in half.legal_moves():
                ways[route[0], route[1] if len(route) == 2 else rest].append([move, rest])
        else:
            ways[route[0], route[-1]].append([move])
    return ways


def is_at_a_standstill(rules, boards):
    """Fupan's own end, worked out from Ludii's positions after each turn."""
    idle = [board for board in boards if np.abs(board[1]).sum() == np.abs(boards[-1][1]).sum()]
    repeats = Counter((mover, stones.tobytes()) for mover, stones in boards)
    return max(repeats.values()) >= 3 or len(idle) > 100


def follow(rules, points, lines):
    """Returns how many moves were compared, and whether both programs saw the game end."""
    *plies, winner = lines
    position = Position(rules)
    boards = [(BLACK, position.stones().ravel())]

    def ours(name):
        return name if name == "pass" else tuple(int(points[int(site)]) for site in name.split("-"))

    for count, ply in enumerate(plies):
        mover, legal, move, owners = ply.split("|")
        if position.over:
            wiped_out = legal.split() == ["pass"] and position.winner() == -COLOURS[int(mover)]
            assert wiped_out or is_at_a_standstill(rules, boards), position
            return count, wiped_out
        ways = whole_moves(position)
        assert position.to_move == COLOURS[int(mover)], position
        assert set(ways) == {ours(name) for name in legal.split() if name != "other"}, position
        if rules.name == "fanorona":
            assert sum(map(len, ways.values())) == len(legal.split()), position
        stones = np.zeros(rules.points, np.int8)
        stones[points] = COLOURS[np.array(list(owners), int)]
        outcomes = [after(position, way) for way in ways[ours(move)]]
        matching = [each for each in outcomes if (each.stones().ravel() == stones).all()]
        assert matching, (ours(move), str(position))
        if matching[0].to_move != position.to_move:
            boards.append((matching[0].to_move, stones))
        position = matching[0]
    if winner != "-1":
        assert (position.over, position.winner()) == (True, COLOURS[int(winner)]), position
    return len(plies), winner != "-1"


@pytest.mark.parametrize("name", TITLES)
def test_ludii_has_the_same_moves_captures_and_results(name):
    program = Path(__file__).with_name("LudiiGames.java")
    command = ["java", "-cp", named_by("FUPAN_LUDII"), program, TITLES[name], str(GAMES), str(MOST_MOVES)]
    sites, *lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    rules = Rules.of(name)
    points = points_of(rules, sites)
    ends = [index + 1 for index, line in enumerate(lines) if "|" not in line]
    followed = [follow(rules, points, lines[first:end]) for first, end in zip([0, *ends], ends, strict=False)]
    moves, finished = np.sum(followed, 0)
    print(f"\n{name}: {len(followed)} games, {moves} moves, {finished} to Ludii's end")
    assert len(followed) == GAMES
