"""Moves, and the result."""

import time
from collections.abc import Callable

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.play.endgame import chains
from fupan.engine.play.players import RESIGN
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import IllegalMoveError
from fupan.gtp.channel import INTERRUPT
from fupan.gtp.commands.call import Call, command, parse_colour
from fupan.gtp.protocol import GtpError


@command("quit", "gogui-interrupt")
def acknowledge(call: Call, *ignored: str) -> None:
    """The server acts on the one. The other only tells GoGui that `# interrupt` is understood."""


@command("play")
def play(call: Call, colour: str, vertex: str) -> None:
    mover, vertex = parse_colour(colour), vertex.lower()
    if vertex == "resign":
        return
    try:
        move = call.rules.parse_move("swap-pieces" if vertex in ("swap", "swap-sides") else vertex)
        call.agent.board.play(move, mover)
    except IllegalMoveError as error:
        raise GtpError("illegal move") from error


@command("undo")
def undo(call: Call) -> None:
    try:
        call.agent.board.undo()
    except IllegalMoveError as error:
        raise GtpError("cannot undo") from error


def generate(call: Call, colour: int, stop: Callable[[], bool], allowed: Array | None = None) -> str:
    """Choose a move, play it, and charge the clock for it."""
    move = call.agent.choose(call.agent.board.turn_of(colour), call.arrived, stop, allowed)
    if move != RESIGN:
        call.agent.board.play(move, colour)
    if clock := call.agent.clocks.get(colour):
        clock.spend(time.monotonic() - call.arrived)
    return _name(call, move)


def _name(call: Call, move: int) -> str:
    return "resign" if move == RESIGN else call.rules.format_move(move)


@command("genmove")
def genmove(call: Call, colour: str) -> str:
    return generate(call, parse_colour(colour), lambda: call.channel.waiting() is INTERRUPT)


@command("reg_genmove")
def reg_genmove(call: Call, colour: str) -> str:
    position = call.agent.board.turn_of(parse_colour(colour))
    return _name(call, call.agent.choose(position, call.arrived, lambda: call.channel.waiting() is INTERRUPT))


@command("final_score")
def final_score(call: Call) -> str:
    if not call.rules.game.scored and not call.position.over:
        raise GtpError("cannot score")
    return call.agent.counted().result()


@command("final_status_list")
def final_status_list(call: Call, status: str) -> str:
    """Stones in seki are listed as alive."""
    stones, alive = call.position.stones(), call.agent.counted().stones()
    chosen = {"alive": alive, "dead": stones - alive, "seki": np.full_like(stones, EMPTY)}.get(status.lower())
    if chosen is None:
        raise GtpError("syntax error: expected alive, dead or seki")
    return "\n".join(
        " ".join(map(call.rules.format_move, np.flatnonzero(chain).tolist())) for chain in chains(chosen)
    )
