"""The visits a second of one GTP search on one thread, beside KataGo's CPU build with the same network.

FUPAN_KATAGO=... python benchmarks/against_katago.py NETWORK [--size 19] [--visits 400]

Both start each search with an empty tree, in a position that neither has seen.
"""

import argparse
import sys
from functools import partial

import numpy as np
import onnx

from fupan.engine import Model, Position, Rules
from fupan.engine.games.position import COLOUR_NAMES
from fupan.gtp import GtpClient
from fupan.tools.arena.engines import katago
from fupan.tools.arena.options import Options
from fupan.tools.benchmark.speed import rates

RANDOM_MOVES = 10


def search(client: GtpClient, rules: Rules, visits: int, rng: np.random.Generator) -> int:
    position = Position(rules)
    position.play_at_random(RANDOM_MOVES, rng)
    client.ask(f"boardsize {rules.size}")
    client.ask("clear_board")
    for move, colour in zip(position.moves, position.colours, strict=True):
        client.ask(f"play {COLOUR_NAMES[colour]} {rules.format_move(move)}")
    client.ask("genmove black")
    return visits


def multiply_adds(model: Model, rules: Rules) -> int:
    """For one position, near enough: each weight of a kernel meets each point."""
    constants = onnx.load_from_string(model.content).graph.initializer
    return rules.points * sum(int(np.prod(each.dims)) for each in constants if len(each.dims) == 4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network")
    parser.add_argument("--size", type=int, default=19)
    parser.add_argument("--visits", type=int, default=400)
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    rules = Rules.of("go", given.size)
    work = multiply_adds(Model.load(given.network), rules)
    ours = [sys.executable, "-m", "fupan.tools", "gtp", "--model", given.network, "--threads", "1"]
    options = Options("katago", [f"visits={given.visits}", f"model={given.network}"])
    *theirs, limits = katago(rules, options).command
    # Otherwise it would pad the board to 19×19.
    limits += f",maxBoardSizeForNNBuffer={given.size},defaultBoardSize={given.size}"
    with GtpClient([*ours, "--sims", str(given.visits)]) as fupan, GtpClient([*theirs, limits]) as other:
        tasks = {
            name: partial(search, client, rules, given.visits, np.random.default_rng(0))
            for name, client in (("us", fupan), ("them", other))
        }
        us, them = rates(dict(tasks), rounds=given.rounds, seconds=0.001).values()
    print(f"Fupan {us:,.1f}/s against KataGo {them:,.1f}/s = {us / them:.2f}x")
    print(f"Fupan's visits are worth {us * work / 1e9:.0f} billion multiply-adds a second")


if __name__ == "__main__":
    main()
