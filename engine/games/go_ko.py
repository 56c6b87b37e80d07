"""Repetition in Go: ko, superko, long cycles, and kos in the cleanup phases of a territory game.

A situation is a board with its side to move. Superko forbids repeating one. Simple ko does not, so there, and
in a cleanup, two other rules see that a game ends: it has no result once a situation comes up a third time
with no pass between, and a pass ends the phase if its player has passed in that situation before.
"""

import numpy as np

from fupan.engine.games.game import EMPTY, MAX_SIZE, State, side
from fupan.engine.games.go_board import breathes, hash_after, place, touches
from fupan.engine.games.go_cells import BORDER, CELLS, NO_CELL, neighbours
from fupan.engine.games.go_rules import Ko
from fupan.engine.system.compiler import inner

MAIN_PHASE, FIRST_CLEANUP, SECOND_CLEANUP = range(3)

# A game that nobody ends is scored as it stands after this many moves for each point.
MOVES_PER_POINT = 3
HISTORY = MOVES_PER_POINT * MAX_SIZE**2 + 1

# What the hash of a board is combined with, to make the keys of the history.
_KEYS = np.random.default_rng(1)
TO_MOVE_KEYS = _KEYS.integers(1 << 63, size=2)  # [side]
BLOCK_KEYS = _KEYS.integers(1 << 63, size=CELLS)
PASS_KEY = int(_KEYS.integers(1 << 63))
KO_CAPTURE_KEYS = _KEYS.integers(1 << 63, size=(2, CELLS))  # [side, cell]

FIELDS = [
    ("ko", np.int16),  # the cell on which a stone would retake a ko at once, or NO_CELL
    ("no_result", np.bool_),  # whether a long cycle has ended the game
    ("phase", np.int8),
    ("ko_blocked", np.int8, CELLS),  # stones that have taken a ko in a cleanup, and cannot be retaken yet
    ("cleanup_board", np.int8, CELLS),  # as the second cleanup began
    ("remembered", np.int64),  # how many keys there have been
    ("history_start", np.int64),  # the first of them that still counts
    ("cycle_start", np.int64),  # the first since the last pass
    ("history", np.int64, HISTORY),  # a ring of keys: of situations, passes, and ko captures in a cleanup
]


@inner
def _remember(state: State, key: int) -> None:
    state.history[state.remembered % HISTORY] = key
    state.remembered += 1


@inner
def _occurrences(state: State, key: int, start: int) -> int:
    """How often `key` stands in the history, from entry `start` on."""
    count = 0
    if state.remembered <= HISTORY:  # as in any game within the limit on moves
        for entry in range(start, state.remembered):
            count += state.history[np.uint64(entry)] == key  # An unsigned index lets the loop be vectorised.
    else:
        for entry in range(max(start, state.remembered - HISTORY), state.remembered):
            count += state.history[entry % HISTORY] == key
    return count


@inner
def forget_history(state: State) -> None:
    state.history_start = state.remembered
    state.cycle_start = state.remembered


@inner
def _has_superko(state: State) -> bool:
    return bool(state.phase == MAIN_PHASE and state.rule_set.ko != Ko.SIMPLE)


@inner
def _key(state: State, board_hash: int, to_move: int) -> int:
    """What tells one situation from another. Under positional superko the board alone does."""
    if state.phase == MAIN_PHASE and state.rule_set.ko == Ko.POSITIONAL:
        return board_hash
    key = board_hash ^ TO_MOVE_KEYS[side(to_move)]
    if state.phase != MAIN_PHASE:
        for cell in range(state.cells):
            if state.ko_blocked[cell]:
                key ^= BLOCK_KEYS[cell]
    return int(key)


@inner
def _situation(state: State) -> int:
    return _key(state, state.hash, state.to_move)


@inner
def remember_situation(state: State) -> None:
    """Before a move on the board."""
    _remember(state, _situation(state))


@inner
def remember_pass(state: State) -> None:
    """Before the turn goes to the other side."""
    _remember(state, _situation(state) if _has_superko(state) else _situation(state) ^ PASS_KEY)
    state.cycle_start = state.remembered


@inner
def repeats_a_pass(state: State) -> bool:
    """Whether the side to move has passed in this situation before, in a phase where that ends it."""
    if _has_superko(state):
        return False
    return _occurrences(state, _situation(state) ^ PASS_KEY, state.history_start) > 0


@inner
def pass_would_end_phase(state: State) -> bool:
    return state.passes > 0 or repeats_a_pass(state)


@inner
def is_in_a_long_cycle(state: State) -> bool:
    """Whether this is the situation's third time since the last pass, in a phase where that is allowed."""
    return not _has_superko(state) and _occurrences(state, _situation(state), state.cycle_start) >= 2


@inner
def _ko_capture_key(state: State, cell: int) -> int:
    return int(state.hash ^ KO_CAPTURE_KEYS[side(state.to_move), cell])


@inner
def is_banned(state: State, cell: int) -> bool:
    """Whether the ko rule forbids a stone on the empty `cell`."""
    if not state.used[cell] and breathes(state, cell):
        return False  # No earlier board can come back through a point on which no stone has stood.
    if state.phase != MAIN_PHASE:  # Each ko may be taken only once from the same board.
        return _occurrences(state, _ko_capture_key(state, cell), state.history_start) > 0
    if state.rule_set.ko == Ko.SIMPLE:
        return bool(cell == state.ko and state.recent_movers[0] != state.to_move)
    return _occurrences(state, _key(state, hash_after(state, cell), -state.to_move), state.history_start) > 0


@inner
def _ko_stone(state: State, cell: int) -> int:
    """The stone that a move on the empty `cell` would take in a ko, or NO_CELL if it would be no ko."""
    opponent = -state.to_move
    stone = NO_CELL
    for neighbour in neighbours(state, cell):
        if state.board[neighbour] == BORDER:
            continue
        if state.board[neighbour] != opponent:
            return NO_CELL
        if state.liberties[neighbour] == 1:
            if stone != NO_CELL or touches(state, neighbour, opponent):  # More than one stone would be taken.
                return NO_CELL
            stone = neighbour
    return stone


@inner
def place_minding_ko(state: State, cell: int) -> None:
    """Put down a stone of the side to move. If it takes a ko, that may not be retaken at once."""
    taken = _ko_stone(state, cell)
    if state.phase == MAIN_PHASE:
        state.ko = taken
        place(state, cell, state.to_move)
        return
    if taken != NO_CELL:
        _remember(state, _ko_capture_key(state, cell))
        state.ko_blocked[cell] = True
    place(state, cell, state.to_move)
    for other in range(state.cells):
        state.ko_blocked[other] &= state.board[other] != EMPTY


@inner
def is_blocked(state: State, cell: int) -> bool:
    """Whether a move on the empty `cell` would retake a ko in a cleanup, where no threat allows that.

    Such a move is legal, but puts no stone down. It is the pass for that ko, and only lifts the block.
    """
    return bool(state.phase != MAIN_PHASE and state.ko_blocked[_ko_stone(state, cell)])


@inner
def lift_block(state: State, cell: int) -> None:
    state.ko_blocked[_ko_stone(state, cell)] = False


@inner
def begin_next_phase(state: State) -> None:
    state.phase += 1
    forget_history(state)
    for cell in range(CELLS):
        state.ko_blocked[cell] = False
        if state.phase == SECOND_CLEANUP:
            state.cleanup_board[cell] = state.board[cell]
