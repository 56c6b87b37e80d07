"""Five minutes of `fupan train GAME`, then 100 games against a random player and 100 against UCT.

python benchmarks/any_game.py DIR [GAME...]

By default it takes the ten games of Soemers et al. and three of OpenSpiel's, in about two hours. The same
command goes on from where it was stopped.
"""

import re
import sys
from pathlib import Path

from against_release import train

from fupan.tools import MatchSettings, play_match
from fupan.trainer import Run

GAMES = (
    "amazons",
    "ardri",
    "draughts",
    "fanorona",
    "knightthrough",
    "konane",
    "pentalath",
    "surakarta",
    "tablut",
    "yavalath",
    "openspiel:connect_four",
    "openspiel:hex(board_size=7)",
    "openspiel:mancala",
)
MINUTES = 5
SIMULATIONS = 400
OPPONENTS = ("random", "uct,sims=1000")


def measure(game: str, folder: Path) -> None:
    run = folder / "run"
    train([sys.executable, "-m", "fupan.tools", "train", game], run, MINUTES)
    print(f"{game}: {Run(run).last_iteration()} iterations", flush=True)
    rules = Run(run).settings.game.rules
    for opponent in OPPONENTS:
        out = folder / opponent.partition(",")[0]
        result = play_match(f"{run},sims={SIMULATIONS}", opponent, rules, MatchSettings(100, seed=1), out)
        counts = ", ".join(f"{result[key]} {key}" for key in ("wins", "draws", "losses"))
        print(f"  against {opponent}: {counts}; 95% interval {result['interval']}", flush=True)


def main() -> None:
    folder, *games = sys.argv[1:]
    for game in games or GAMES:
        measure(game, Path(folder) / re.sub(r"\W", "-", game))


if __name__ == "__main__":
    main()
