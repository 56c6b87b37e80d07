"""One GTP search on one thread, with a 6 × 96 trunk, beside KataGo's CPU build with its b6c96 network.

FUPAN_KATAGO=... FUPAN_KATAGO_MODEL=... python benchmarks/against_katago.py

Both start each search with an empty tree, in a position that neither has seen.
"""

import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fupan.engine import Position, Rules
from fupan.engine.games.position import COLOUR_NAMES
from fupan.gtp import GtpClient
from fupan.tools.arena.engines import katago
from fupan.tools.arena.options import Options
from fupan.tools.benchmark.speed import rates, untrained_model

RULES = Rules.of("go", 9)
SIMULATIONS = 400


def search(client: GtpClient, rng: np.random.Generator) -> int:
    position = Position(RULES)
    position.play_at_random(10, rng)
    client.ask("clear_board")
    for move, colour in zip(position.moves, position.colours, strict=True):
        client.ask(f"play {COLOUR_NAMES[colour]} {RULES.format_move(move)}")
    client.ask("genmove black")
    return SIMULATIONS


def start(command: Sequence[str]) -> GtpClient:
    client = GtpClient(command)
    client.ask("boardsize 9")
    return client


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder) / "6x96.onnx").write_bytes(untrained_model(RULES, 6, 96).content)
        ours = [sys.executable, "-m", "fupan.tools", "gtp", "--model", str(model), "--sims", str(SIMULATIONS)]
        *theirs, limits = katago(RULES, Options("katago", [f"visits={SIMULATIONS}"])).command
        # Otherwise it would pad the board to 19×19.
        with (
            start(ours) as fupan,
            start([*theirs, f"{limits},maxBoardSizeForNNBuffer=9,defaultBoardSize=9"]) as other,
        ):
            tasks = {
                name: partial(search, client, np.random.default_rng(0))
                for name, client in (("us", fupan), ("them", other))
            }
            us, them = rates(dict(tasks), rounds=7, seconds=0.001).values()
    print(f"Fupan {us:,.0f}/s against KataGo {them:,.0f}/s = {us / them:.1f}x")


if __name__ == "__main__":
    main()
