"""How often `final_score` is right, in finished games of Go on whose count KataGo and GNU Go agree.

FUPAN_KATAGO=... FUPAN_KATAGO_MODEL=... python benchmarks/counting.py FOLDER GAMES SEED [MODEL...]

GNU Go plays itself and KataGo in turn, under Chinese and Japanese rules. The games are kept in FOLDER with
the agreed count as their result, and are played only if they are not there.
"""

import itertools
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fupan.engine import Position, Rules, read_records
from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.records.writing import to_sgf
from fupan.gtp import GtpClient
from fupan.tools.arena.engines import gnugo, katago
from fupan.tools.arena.options import Options

SIZES = (9,) * 21 + (13, 13, 13, 19)
RULE_SETS = ("chinese", "japanese")
RANDOM_MOVES = 6


def set_up(client: GtpClient, position: Position) -> None:
    """The last passes are left out, or KataGo would take the game to be in its cleanup."""
    rules = position.rules
    for command in (f"boardsize {rules.size}", "clear_board", f"komi {rules.komi}"):
        client.ask(command)
    for move, colour in zip(position.moves, position.colours, strict=True):
        if move != rules.extra:
            client.ask(f"play {COLOUR_NAMES[colour]} {rules.format_move(move)}")


def finished_game(rules: Rules, players: dict[int, GtpClient], rng: np.random.Generator) -> Position:
    position = Position(rules)
    position.play_at_random(RANDOM_MOVES, rng)
    for client in set(players.values()):
        set_up(client, position)
    while not position.over:
        colour = COLOUR_NAMES[position.to_move]
        mover = players[position.to_move]
        move = mover.ask(f"genmove {colour}")
        position.play(move)
        for client in set(players.values()) - {mover}:
            client.ask(f"play {colour} {move}")
    return position


def count_of(client: GtpClient, position: Position) -> str:
    set_up(client, position)
    return client.ask("final_score")


def play_games(folder: Path, games: int, seed: int) -> None:
    with ExitStack() as running:

        def start(command: list[str]) -> GtpClient:
            return running.enter_context(GtpClient([word.replace("{seed}", str(seed)) for word in command]))

        kata = start([*katago(Rules.of("go"), Options("katago", ["visits=1"])).command])
        gnu = {}
        for name, level in itertools.product(RULE_SETS, (1, 10)):
            program = gnugo(Rules.of("go", rule_set=name), Options("gnugo", [f"level={level}"]))
            gnu[name, level] = start([*program.command, "--never-resign"])
        last = max((int(path.stem) for path in folder.glob("*.sgf")), default=-1)
        for number in itertools.count(last + 1):
            if len(list(folder.glob("*.sgf"))) >= games:
                return
            name = RULE_SETS[number % 2]
            rules = Rules.of("go", SIZES[number % len(SIZES)], rule_set=name)
            kata.ask(f"kata-set-rules {name}")
            players = {1: gnu[name, 1], -1: kata if number % 4 < 2 else gnu[name, 1]}
            position = finished_game(rules, players, np.random.default_rng([seed, number]))
            result = count_of(gnu[name, 10], position)
            if result == count_of(kata, position):
                (folder / f"{number:04}.sgf").write_text(to_sgf(position, {"RE": result}))


def main(folder: str, games: str, seed: str, *models: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    play_games(Path(folder), int(games), int(seed))
    paths = sorted(Path(folder).glob("*.sgf"))
    print(f"{len(paths)} counts were agreed in {int(paths[-1].stem) + 1} games")
    for model in models:
        wrong = []
        with GtpClient([sys.executable, "-m", "fupan.tools", "gtp", "--model", model]) as fupan:
            for path in paths:
                fupan.ask(f"loadsgf {path}")
                if fupan.ask("final_score") != read_records(path)[0].root.text("RE"):
                    wrong.append(path.stem)
        print(f"{model}: {len(paths) - len(wrong)} right; wrong in {', '.join(wrong) or 'none'}")


if __name__ == "__main__":
    main(*sys.argv[1:])
