"""Loading and saving game records."""

import os
from dataclasses import replace
from pathlib import Path

from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.records import Source, is_one_sgf_game, read_first_record, to_sgf
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.gtp.commands.call import Call, command
from fupan.gtp.protocol import GtpError, parse_integer


def _path(words: list[str]) -> Path:
    """GTP has no quoting, so a path with spaces comes as several words. No shell has expanded its ~."""
    return Path(os.path.expanduser(" ".join(words)))  # noqa: PTH111 (Path's raises on an unknown user)


@command("loadsgf")
def loadsgf(call: Call, first: str, *rest: str) -> str:
    """A number after the path asks for the position before that move."""
    words = [first, *rest]
    move_number = parse_integer(words.pop()) if rest and rest[-1].isdigit() else 0
    try:
        record = read_first_record(Source.of_argument(_path(words)))
    except (FupanError, ValueError) as error:
        raise GtpError(f"cannot load file: {error}") from error
    theirs = record.final.rules
    if theirs.name != call.rules.name:
        raise GtpError(f"cannot load file: it is a game of {theirs.name}, not of {call.rules.name}")
    positions = [*(turn.before.copy() for turn in record.turns), record.final]
    if move_number:
        del positions[move_number:]
    komi = theirs.komi if record.dialect.states_komi else call.rules.komi
    rule_set = theirs.rule_set if record.dialect.states_rule_set else call.rules.rule_set
    rules = replace(call.rules, size=theirs.size, komi=komi, rule_set=rule_set)
    call.session.new_game(positions[-1], positions[:-1])
    call.session.board.set_rules(rules)
    return COLOUR_NAMES[call.position.to_move]


def _may_be_replaced(path: Path) -> bool:
    """Whether the file is absent, empty, or the SGF record of one game and nothing else."""
    if not path.exists():
        return True
    if not path.is_file():
        return False
    return not path.stat().st_size or is_one_sgf_game(path)


@command("printsgf")
def printsgf(call: Call, *words: str) -> str:
    """With no path, or with -, the record is the answer."""
    if words in ((), ("-",)):
        return to_sgf(call.position)
    try:
        path = _path(list(words))
        if not _may_be_replaced(path):
            raise GtpError(f"cannot write file: {path} exists and is not the record of one game")
        write_atomically(path, to_sgf(call.position))
    except (OSError, ValueError) as error:
        raise GtpError(f"cannot write file: {getattr(error, 'strerror', error)}") from error
    return ""
