"""Go, under any of the rule sets in `go_rules`. Two passes in a row end the game."""

import numpy as np

from fupan.engine.games import go_board, go_ko, go_life, go_scoring, symmetry
from fupan.engine.games.game import EMPTY, MAX_SIZE, Game, State, end_turn
from fupan.engine.games.geometry import square_or_rectangle
from fupan.engine.games.go_board import breathes, place, touches
from fupan.engine.games.go_cells import BORDER, CELLS, NO_CELL, cell_of, diagonals, neighbours
from fupan.engine.games.go_ko import MAIN_PHASE, MOVES_PER_POINT, SECOND_CLEANUP
from fupan.engine.games.go_rules import RULE_SET, Scoring
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inlined, inner

RECENT_MOVES = 5

FIELDS = [
    ("rule_set", RULE_SET),
    ("passes", np.int64),  # in a row
    # What KataGo's networks see of the past, with the latest first.
    ("recent_moves", np.int16, RECENT_MOVES),
    ("recent_movers", np.int8, RECENT_MOVES),  # EMPTY before the first move
    ("phase_moves", np.int64),  # how many moves lie in this phase; the pass that ended a game is the first
    ("earlier_boards", np.int8, (2, CELLS)),
    ("earlier_kos", np.int16, 2),
    *go_board.FIELDS,
    *go_scoring.FIELDS,
    *go_ko.FIELDS,  # A copy of the state ends within the last of these, the history.
    *go_life.FIELDS,  # They are only room to work in.
    *go_scoring.MARKS,
]


@inner
def bytes_in_use(state: State) -> int:
    """Less than a third of them, in most games."""
    return int(HISTORY_OFFSET + 8 * min(state.remembered, go_ko.HISTORY))


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        go_scoring.count_stone(state, colour, True)
        place(state, cell_of(state, point), colour)


@inner
def _keep_board(state: State) -> None:
    for cell in range(CELLS):  # A fixed length is copied faster than the board's own.
        state.earlier_boards[1, cell] = state.earlier_boards[0, cell]
        state.earlier_boards[0, cell] = state.board[cell]
    state.earlier_kos[1] = state.earlier_kos[0]
    state.earlier_kos[0] = state.ko


@inner
def _keep_move(state: State, move: int) -> None:
    for age in range(RECENT_MOVES - 1, 0, -1):
        state.recent_moves[age] = state.recent_moves[age - 1]
        state.recent_movers[age] = state.recent_movers[age - 1]
    state.recent_moves[0] = move
    state.recent_movers[0] = state.to_move
    state.phase_moves += 1


@inner
def _pass(state: State) -> None:
    state.ko = NO_CELL
    if go_scoring.has_button(state):
        state.button_taker = state.to_move
        go_ko.forget_history(state)
        return
    state.over = go_ko.pass_would_end_phase(state)
    state.passes += 1
    go_ko.remember_pass(state)


@inner
def _play_on_the_board(state: State, cell: int) -> None:
    state.passes = 0
    go_ko.remember_situation(state)
    if go_ko.is_blocked(state, cell):
        go_ko.lift_block(state, cell)
    else:
        go_scoring.count_stone(state, state.to_move, False)
        go_ko.place_minding_ko(state, cell)


@inner
def _is_out_of_moves(state: State, ply: int) -> bool:
    return bool(ply >= MOVES_PER_POINT * state.points)


@inner
def play(state: State, move: int) -> None:
    passing = move == state.points
    state.over = False
    _keep_board(state)
    if passing:
        _pass(state)
    else:
        _play_on_the_board(state, cell_of(state, move))
    _keep_move(state, move)
    end_turn(state)
    state.no_result = not passing and go_ko.is_in_a_long_cycle(state)
    state.over |= state.no_result or _is_out_of_moves(state, state.ply + 1)
    if state.over:
        state.phase_moves = 1


@inner
def is_in_last_phase(state: State) -> bool:
    return bool(state.rule_set.scoring == Scoring.AREA or state.phase == SECOND_CLEANUP)


@inner
def begin_cleanup(state: State) -> None:
    """Carry a territory game that passes have ended into its next phase, if it has one left.

    In the first cleanup kos are settled, with no threats. In the second, moves cost nothing, so that dead
    stones can be captured. The count is then right with nobody to say which stones are dead.
    """
    if not state.over or is_in_last_phase(state) or state.no_result or _is_out_of_moves(state, state.ply):
        return
    go_ko.begin_next_phase(state)
    state.over = False
    state.passes = 0
    state.phase_moves = 0


@inner
def _is_playable(state: State, cell: int) -> bool:
    """Whether the side to move could play on the empty `cell`, ko apart."""
    return breathes(state, cell) or (state.rule_set.suicide and touches(state, cell, state.to_move))


@inlined
def is_in_doubt(state: State, cell: int) -> bool:
    """Whether `cell` is empty, yet may be illegal or an eye: a stone has stood there, or it is enclosed.

    Few cells are, so this is found without a branch.
    """
    up, left, right, down = neighbours(state, cell)
    enclosed = state.board[up] * state.board[left] * state.board[right] * state.board[down] != EMPTY
    return bool((state.board[cell] == EMPTY) & (enclosed | (state.used[cell] != 0)))


@inner
def is_ko_banned(state: State, cell: int) -> bool:
    """Whether the ko rule, and nothing else, keeps the side to move from putting a stone on `cell`."""
    return is_in_doubt(state, cell) and _is_playable(state, cell) and go_ko.is_banned(state, cell)


@inner
def is_legal(state: State, cell: int) -> bool:
    """Whether the side to move may play on the empty `cell`."""
    return _is_playable(state, cell) and (not go_ko.is_banned(state, cell) or go_ko.is_blocked(state, cell))


@inner
def is_own_eye(state: State, cell: int) -> bool:
    """A real one-point eye of the side to move, with none of the stones around it in atari."""
    at_edge = False
    for neighbour in neighbours(state, cell):
        if state.board[neighbour] == BORDER:
            at_edge = True
        elif state.board[neighbour] != state.to_move or state.liberties[neighbour] == 1:
            return False
    enemies = 0
    for diagonal in diagonals(state, cell):
        enemies += state.board[diagonal] == -state.to_move
    return enemies == 0 if at_edge else enemies < 2


@inner
def mark_legal(state: State, mask: Array) -> None:
    for point in range(state.points):
        cell = cell_of(state, point)
        mask[point] = state.board[cell] == EMPTY and is_legal(state, cell)
    mask[state.points] = True


@inner
def mark_sensible(state: State, mask: Array) -> None:
    """No filling of one's own eyes, and no being the first to pass on a board that is half unplayed."""
    points = state.points
    stuck = True
    for point in range(points):
        cell = cell_of(state, point)
        mask[point] = state.board[cell] == EMPTY
        if is_in_doubt(state, cell):
            mask[point] = is_legal(state, cell) and not is_own_eye(state, cell)
        stuck &= not mask[point]
    mask[points] = stuck or state.passes > 0 or state.phase != MAIN_PHASE or 2 * state.placed >= points


GO = Game(
    name="go",
    sizes=range(5, MAX_SIZE + 1),
    default_size=9,
    default_komi=7.5,
    resumable=True,
    alternates=True,
    board=square_or_rectangle,
    has_rectangles=True,
    symmetries=symmetry.ALL,
    extra_move="pass",
    go_coordinates=True,
    sgf_number=1,
    fields=FIELDS,
    start=go_board.start,
    put=put,
    play=play,
    begin_cleanup=begin_cleanup,
    mark_legal=mark_legal,
    mark_sensible=mark_sensible,
    score=go_scoring.score,
    write_stones=go_board.write_stones,
    write_owners=go_scoring.write_owners,
    bytes_in_use=bytes_in_use,
)
HISTORY_OFFSET: int = GO.state.fields["history"][1]  # type: ignore[index]
