"""Coverage-guided fuzzing, with atheris: `python tests/endurance/fuzz.py gtp|sgf SECONDS`.

It fails on any exception but a FupanError, and on an input that takes 20 seconds.
"""

import io
import logging
import os
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

import atheris

# Numba cannot compile instrumented code, so its modules are loaded first.
import fupan.engine.play.endgame
import fupan.engine.play.thinker  # noqa: F401

with atheris.instrument_imports(include=["fupan", "sgfmill"]):
    from fupan.engine.games.rules import Rules
    from fupan.engine.records import read_records, to_sgf
    from fupan.engine.system.errors import FupanError
    from fupan.gtp.channel import Channel
    from fupan.gtp.commands import Call, execute
    from fupan.gtp.identity import COMMANDS
    from fupan.gtp.session import Session
    from fupan.gtp.settings import EngineSettings

from fupan.engine import Position
from fupan.weights import shipped_model

GTP_WORDS = [*COMMANDS, " b", " w", " a1", " e5", " pass", " swap", " 7", " -1", " 1e9", " nan", " avoid"]
GTP_WORDS += [" allow", " interval", " ownership true", " dead", " byoyomi", " canadian", "# interrupt"]
GTP_SEEDS = [
    f"{game}{name} {arguments}\n"
    for game, arguments in enumerate(["", "7", "b e5", "b", "10 2 1", "w 10 avoid w a1,b2 1"])
    for name in COMMANDS
]
SGF_WORDS = [
    f"{name}[" for name in ("B", "W", "AB", "AW", "AE", "PL", "SZ", "GM", "KM", "CA", "RE", "AP", "C")
]
SGF_WORDS += ["(;", ";", ")", "]", "swap", "swap-sides", "tt", "aa:cc", "Shift_JIS", "UTF-16", "HexGui:0.9"]
SGF_SEEDS = [
    "(;FF[4]GM[1]SZ[9]KM[6.5]CA[UTF-8]AB[aa][bb:cc]PL[W];W[ee]C[a\\]b](;B[];W[tt])(;B[ff]))",
    "(;GM[11]SZ[7]AP[HexGui:0.9];B[a1];W[swap-pieces];W[b2];B[resign])(;GM[2];B[f5];W[d6];B[PA])",
    "(;SZ[13]EV[hex.mc];W[aa];B[swap];W[cc])",
    "(;GM[4]SZ[5];B[aa];W[bb])(;GM[1001]SZ[6];B[abac];W[B2B3])",
    "f5d6c3d3c4",
]


def gtp_target():
    games = ("go", "hex", "othello")
    sessions = [
        Session(EngineSettings(shipped_model(game), simulations=2, backend="onnxruntime")) for game in games
    ]
    for session in sessions:
        session.player.warm_up(session.board.rules)
        session.player.counted(session.board.position)

    def target(data):
        session = sessions[data[0] % len(sessions) if data else 0]
        session.clocks = {}
        session.new_game(Position(Rules.of(session.board.rules.name, 6)))
        # Without separators or ~, the paths of loadsgf and printsgf stay inside the scratch folder.
        channel = Channel(io.BytesIO(re.sub(rb"[/\\~]", b"_", data[1:])), io.BytesIO())
        for command in channel.commands():
            channel.answer(command, partial(execute, Call(session, channel, command)))

    return target


def sgf_target():
    def target(data):
        (path := Path("game.sgf")).write_bytes(data)
        try:
            records = read_records(path)
        except FupanError:
            return
        for record in records:
            record.root.serialise()
            to_sgf(record.final)

    for seed in SGF_SEEDS:
        target(seed.encode())
    return target


def main(kind, seconds):
    logging.disable()
    findings, scratch = Path.cwd(), Path(tempfile.mkdtemp())
    words, seeds = (GTP_WORDS, GTP_SEEDS) if kind == "gtp" else (SGF_WORDS, SGF_SEEDS)
    for folder in ("corpus", "work"):
        (scratch / folder).mkdir()
    for number, seed in enumerate(seeds):
        (scratch / "corpus" / str(number)).write_text(seed)
    (scratch / "words").write_text("".join(f'"{word}"\n' for word in words))
    os.chdir(scratch / "work")
    options = [f"-max_total_time={seconds}", "-timeout=20", "-max_len=400", f"-dict={scratch / 'words'}"]
    arguments = [sys.argv[0], *options, f"-artifact_prefix={findings}/", str(scratch / "corpus")]
    atheris.Setup(arguments, gtp_target() if kind == "gtp" else sgf_target())
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
