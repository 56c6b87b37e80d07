"""What GoGui and HexGui ask for in order to referee a game and to draw on its board."""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import COLOUR_NAMES, SYMBOLS, stack
from fupan.engine.play.swap import without_swap
from fupan.engine.search import Candidate
from fupan.engine.system.arrays import Array, softmax
from fupan.gtp.commands.call import Call, command
from fupan.gtp.protocol import GtpError

SHARED_MENU = """\
pspairs/Win rate of the best moves/fupan-moves
var/Best line/fupan-line
pspairs/Policy/fupan-policy
pspairs/Regret after each move/fupan-regret
string/Final score/final_score"""

GOGUI_MENU = """\
dboard/Regret map/fupan-regret_map
dboard/Ownership/fupan-ownership
plist/Dead stones/final_status_list dead"""


@command("showboard")
def showboard(call: Call) -> str:
    return f"\n{call.position}"


@command("gogui-rules_game_id")
def game_id(call: Call) -> str:
    return call.rules.name.capitalize()


@command("gogui-rules_board_size")
def board_size(call: Call) -> str:
    return call.rules.gtp_size


@command("gogui-rules_board")
def board(call: Call) -> str:
    return "\n".join("".join(SYMBOLS[stone] for stone in row) for row in call.position.stones())


@command("gogui-rules_legal_moves")
def legal_moves(call: Call) -> str:
    return " ".join(map(call.rules.format_move, call.position.legal_moves()))


@command("gogui-rules_side_to_move")
def side_to_move(call: Call) -> str:
    return COLOUR_NAMES[call.position.to_move]


@command("gogui-rules_final_result")
def final_result(call: Call) -> str:
    """By the rules alone, with every stone alive."""
    if not call.position.over:
        return "The game is not over."
    verdict = {BLACK: "Black wins", WHITE: "White wins", EMPTY: "Draw"}[call.position.winner()]
    return f"{verdict} ({call.position.result()})"


@command("hexgui-analyze_commands")
def hexgui_menu(call: Call) -> str:
    return SHARED_MENU


@command("gogui-analyze_commands")
def gogui_menu(call: Call) -> str:
    return f"{SHARED_MENU}\n{GOGUI_MENU}"


def _legal_points(call: Call) -> list[int]:
    if call.position.over:
        raise GtpError("the game is over")
    return [move for move in call.position.legal_moves() if move != call.rules.extra]


def _labels(call: Call, labels: dict[int, str]) -> str:
    points = _legal_points(call)
    return " ".join(
        f"{call.rules.format_move(move)} {label}" for move, label in labels.items() if move in points
    )


def _grid(call: Call, values: Array) -> str:
    rows = values.reshape(call.rules.board.shape)
    return "\n".join(" ".join(f"{value:.2f}" for value in row) for row in rows)


def _search(call: Call) -> list[Candidate]:
    _legal_points(call)
    clock = call.session.clocks.get(call.position.to_move)
    call.session.player.think(call.position, clock, call.channel.interrupted)
    return call.session.thinker.candidates(12)


@command("fupan-moves")
def moves(call: Call) -> str:
    return _labels(call, {each.move: f"{100 * each.winrate:.0f}" for each in _search(call)})


@command("fupan-line")
def line(call: Call) -> str:
    return " ".join(map(call.rules.format_move, _search(call)[0].line))


@command("fupan-policy")
def policy(call: Call) -> str:
    """Percentages, for the moves that get at least one."""
    points = _legal_points(call)
    if not points:
        return ""
    logits = call.network(without_swap(call.position.state)).logits
    priors = zip(points, softmax(logits[:, points])[0], strict=True)
    return _labels(call, {move: f"{100 * prior:.0f}" for move, prior in priors if prior >= 0.01})


@command("fupan-ownership")
def ownership(call: Call) -> str:
    """From 1 for Black to -1 for White."""
    owners = call.network.ownership(without_swap(call.position.state))
    if owners is None:
        raise GtpError("this model has no ownership head")
    return _grid(call, owners[0] * call.position.to_move)


def _regrets(call: Call) -> dict[int, float]:
    """The regret that the network expects of the position after each move; none once the game is over."""
    if "regret" not in call.network.model.info.heads:
        raise GtpError("this model has no regret heads")
    after = {move: call.position.copy() for move in _legal_points(call)}
    for move, position in after.items():
        position.play(move)
    going_on = {move: position for move, position in after.items() if not position.over}
    regrets = dict.fromkeys(after, 0.0)
    if going_on:
        expected = call.network(without_swap(stack([*going_on.values()]))).regret
        regrets.update(zip(going_on, expected.tolist(), strict=True))
    return regrets


@command("fupan-regret")
def regret(call: Call) -> str:
    return _labels(call, {move: f"{value:.2f}" for move, value in _regrets(call).items()})


@command("fupan-regret_map")
def regret_map(call: Call) -> str:
    """Scaled from 0 for the calmest move to 1 for the most troubling."""
    regrets = _regrets(call)
    shades = np.zeros(call.rules.points)
    if regrets:
        values = np.array([*regrets.values()])
        scaled = (values - values.min()) / (np.ptp(values) or 1)
        targets = np.array([*regrets]) % call.rules.points  # Several steps may end on one point.
        np.maximum.at(shades, targets, scaled)
    return _grid(call, shades)
