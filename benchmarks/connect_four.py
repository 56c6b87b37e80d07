"""How often a Connect Four model keeps the exact result, on Pascal Pons's test sets.

python benchmarks/connect_four.py MODEL FOLDER [SIMULATIONS]

MODEL is for examples/connect_four_compiled.py. A line of a set has the columns played, from 1, and a score
whose sign is the mover's result. A solver judges each move, once it has found that result too.
"""

import sys
from pathlib import Path

import numba
import numpy as np

from fupan.engine import Position, Rules, load_game
from fupan.tools.arena.entrants import parse_entrant

GAME = f"{Path(__file__).parents[1] / 'examples' / 'connect_four_compiled.py'}:CONNECT_FOUR"
ROWS = 6
COLUMNS = 7
HEIGHT = ROWS + 1
"""A column's bits, from the bottom. The last is always clear, so that no line runs into the next column."""
BOTTOM = sum(1 << column * HEIGHT for column in range(COLUMNS))
BOARD = BOTTOM * ((1 << ROWS) - 1)
FROM_THE_CENTRE = (3, 2, 4, 1, 5, 0, 6)
TABLE_SIZE = 16_777_259
"""A prime."""
EARLY_DISCS = 16
"""Positions with fewer have a table to themselves, where the many cheap ones do not push them out."""
ODD_ROWS = BOTTOM * 0b010101
"""The first, the third and the fifth from the bottom."""


@numba.njit
def winning_cells(own: int, taken: int) -> int:
    """The empty ones that would give `own` four in a line."""
    cells = own << 1 & own << 2 & own << 3
    for step in (HEIGHT - 1, HEIGHT, HEIGHT + 1):
        cells |= own << step & own << 2 * step & (own << 3 * step | own >> step)
        cells |= own >> step & own >> 2 * step & (own >> 3 * step | own << step)
    return cells & BOARD & ~taken


@numba.njit
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@numba.njit
def has_four(discs: int) -> bool:
    for step in (1, HEIGHT - 1, HEIGHT, HEIGHT + 1):
        pairs = discs & discs >> step
        if pairs & pairs >> 2 * step:
            return True
    return False


@numba.njit
def is_held_by_following(own: int, taken: int, goal: int) -> bool:
    """Whether the opponent keeps the mover from `goal` by always answering in the same column.

    Where every column has an even number of discs, that leaves the mover the odd rows.
    """
    if (taken + BOTTOM) & BOARD & ~ODD_ROWS:
        return False
    own_at_the_end = own | ODD_ROWS & ~taken
    return not has_four(own_at_the_end) and (goal == 1 or has_four(BOARD & ~own_at_the_end))


@numba.njit
def mirrored(bits: int) -> int:
    image = 0
    for column in range(COLUMNS):
        image = image << HEIGHT | bits >> column * HEIGHT & (1 << HEIGHT) - 1
    return image


@numba.njit
def entry_of(own: int, taken: int, goal: int) -> tuple[int, int]:
    """The key of a question, and its place in the table."""
    position = own + taken + BOTTOM
    if count_bits(taken) >= EARLY_DISCS:
        key = 2 * position + goal
        return key, key % TABLE_SIZE
    key = 2 * min(position, mirrored(position)) + goal
    return key, TABLE_SIZE + key % TABLE_SIZE


@numba.njit
def reaches(own: int, taken: int, goal: int, table: np.ndarray) -> bool:
    """Whether the mover gets at least `goal`: 1 for a win, or 0 for a draw.

    An entry of `table` is the position and the goal, and in its last bit the answer.
    """
    playable = (taken + BOTTOM) & BOARD
    if not playable or playable & winning_cells(own, taken):
        return playable != 0 or goal == 0
    threats = winning_cells(own ^ taken, taken)
    forced = playable & threats
    if forced:
        playable = forced if count_bits(forced) == 1 else 0
    playable &= ~(threats >> 1)
    if not playable or is_held_by_following(own, taken, goal):
        return False
    key, slot = entry_of(own, taken, goal)
    if table[slot] >> 1 == key:
        return table[slot] & 1 == 1

    # Moves are tried by the threats that they make. Each column's count is kept in a byte.
    counts = 0
    for place, column in enumerate(FROM_THE_CENTRE):
        move = playable & ((1 << ROWS) - 1) << column * HEIGHT
        if move:
            reply_key, reply_slot = entry_of(own ^ taken, taken | move, 1 - goal)
            if table[reply_slot] == 2 * reply_key or is_held_by_following(
                own ^ taken, taken | move, 1 - goal
            ):
                return True
            counts |= (1 + count_bits(winning_cells(own | move, taken))) << 8 * place
    found = False
    while counts and not found:
        best = 0
        for place in range(1, COLUMNS):
            if counts >> 8 * place & 255 > counts >> 8 * best & 255:
                best = place
        counts &= ~(255 << 8 * best)
        move = playable & ((1 << ROWS) - 1) << FROM_THE_CENTRE[best] * HEIGHT
        found = not reaches(own ^ taken, taken | move, 1 - goal, table)
    table[slot] = 2 * key + found
    return found


def as_bits(position: Position) -> tuple[int, int]:
    """The mover's discs, and all of them."""
    bits = 1 << np.add.outer(np.arange(ROWS)[::-1], HEIGHT * np.arange(COLUMNS))
    stones = position.stones()
    return int(bits[stones == position.to_move].sum()), int(bits[stones != 0].sum())


def position_after(rules: Rules, columns: str) -> Position:
    position = Position(rules)
    for column in columns:
        position.play(next(move for move in position.legal_moves() if move % COLUMNS == int(column) - 1))
    return position


def has_result(position: Position, result: int, table: np.ndarray) -> bool:
    own, taken = as_bits(position)
    at_least = result < 0 or reaches(own, taken, result, table)
    return at_least and (result > 0 or not reaches(own, taken, result + 1, table))


def keeps_result(position: Position, move: int, result: int, table: np.ndarray) -> bool:
    position = position.copy()
    position.play(move)
    if position.over:
        return abs(position.winner()) == result
    return not reaches(*as_bits(position), 1 - result, table)


def main() -> None:
    model, folder, *simulations = sys.argv[1:]
    rules = Rules.of(load_game(GAME))
    player = parse_entrant(f"{model},sims={simulations[0] if simulations else 600}", rules).enter(0)
    table = np.zeros(2 * TABLE_SIZE, np.int64)
    for path in sorted(Path(folder).glob("Test_*"), reverse=True):
        lines = [line.split() for line in path.read_text().splitlines()]
        lines.sort(key=lambda line: -len(line[0]))  # The later positions help to solve the earlier.
        kept = judged = 0
        for columns, score in lines:
            position = position_after(rules, columns)
            result = int(np.sign(int(score)))
            if not has_result(position, result, table):
                raise SystemExit(f"the solver disagrees with {path.name} after {columns}")
            if result >= 0:
                judged += 1
                kept += keeps_result(position, player.choose([position])[0], result, table)
        print(
            f"{path.name}: the solver agrees on {len(lines)}; {kept} of {judged} kept, {kept / judged:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
