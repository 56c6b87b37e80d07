"""Moves, and the result."""

import time
from collections.abc import Callable

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.play.cleanup import cleanup_move
from fupan.engine.play.counting import sekis
from fupan.engine.play.endgame import chains
from fupan.engine.play.model_player import Stop
from fupan.engine.play.players import RESIGN
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import IllegalMoveError
from fupan.gtp.commands.call import Call, command, parse_colour
from fupan.gtp.protocol import GtpError


@command("quit", "stop", "kgs-game_over", "gogui-interrupt")
def acknowledge(call: Call, *ignored: str) -> None:
    """The server acts on `quit`, and any command ends pondering. GoGui's vouches for `# interrupt`."""


@command("clear_cache")
def clear_cache(call: Call) -> None:
    """The network's cache would only be filled with the same numbers again, so just the tree goes."""
    call.session.thinker.forget()


@command("play")
def play(call: Call, colour: str, vertex: str) -> None:
    mover = parse_colour(colour)
    vertex = vertex.lower()
    if vertex == "resign":
        return
    try:
        move = call.rules.parse_move("swap-pieces" if vertex in ("swap", "swap-sides") else vertex)
        call.session.board.play(move, mover)
    except IllegalMoveError as error:
        raise GtpError("illegal move") from error


@command("undo")
def undo(call: Call) -> None:
    try:
        call.session.board.undo()
    except IllegalMoveError as error:
        raise GtpError("cannot undo") from error


def _choose(call: Call, colour: int, stop: Stop, allowed: Array | None = None) -> int:
    session = call.session
    return session.player.choose_move(
        session.board.turn_of(colour), session.clocks.get(colour), stop, allowed
    )


def generate(call: Call, colour: int, stop: Stop, allowed: Array | None = None) -> str:
    return _play_chosen(call, colour, lambda: _choose(call, colour, stop, allowed))


def _play_chosen(call: Call, colour: int, choose: Callable[[], int]) -> str:
    """Choose a move, play it, and charge the clock for it. Time spent waiting in line is not the move's."""
    started = time.monotonic()
    move = choose()
    if move != RESIGN:
        call.session.board.play(move, colour)
    if clock := call.session.clocks.get(colour):
        clock.spend(time.monotonic() - started)
    return _name(call, move)


def _name(call: Call, move: int) -> str:
    return "resign" if move == RESIGN else call.rules.format_move(move)


@command("genmove")
def genmove(call: Call, colour: str) -> str:
    return generate(call, parse_colour(colour), call.channel.interrupted)


@command("kgs-genmove_cleanup")
def genmove_cleanup(call: Call, colour: str) -> str:
    """KGS asks for these moves once the players have disagreed about the dead stones."""
    if not call.rules.game.resumable:
        return genmove(call, colour)
    session = call.session
    mover = parse_colour(colour)
    position = session.board.turn_of(mover)
    clock = session.clocks.get(mover)
    return _play_chosen(
        call, mover, lambda: cleanup_move(session.player, position, clock, call.channel.interrupted)
    )


@command("reg_genmove")
def reg_genmove(call: Call, colour: str) -> str:
    return _name(call, _choose(call, parse_colour(colour), call.channel.interrupted))


@command("final_score")
def final_score(call: Call) -> str:
    if not call.rules.game.scored and not call.position.over:
        raise GtpError("cannot score")
    return call.session.player.counted(call.position).result()


@command("final_status_list")
def final_status_list(call: Call, status: str) -> str:
    """Stones in seki are among those alive too, since many clients ask for no third list."""
    stones = call.position.stones()
    cleared = call.session.player.counted(call.position)
    alive = cleared.stones()
    in_seki = sekis(cleared) if call.rules.game.has_rule_sets else False
    listed = {"alive": alive, "dead": stones - alive, "seki": np.where(in_seki, alive, EMPTY)}
    if status.lower() not in listed:
        raise GtpError("syntax error: expected alive, dead or seki")
    lines = []
    for chain in chains(listed[status.lower()]):
        lines.append(" ".join(map(call.rules.format_move, np.flatnonzero(chain).tolist())))
    return "\n".join(lines)
