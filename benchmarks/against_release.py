"""Five minutes of training against an earlier release's twelve, for `hex7` and `go9`, from three seeds.

python benchmarks/against_release.py DIR --release COMMAND [--presets NAME...] [--workers N] [--units N]

COMMAND starts the release, such as `/its/venv/bin/fupan`. A unit is one run or one match. The same command
goes on from where it was stopped. All of it takes about two hours, on a machine that does nothing else.
"""

import argparse
import itertools
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fupan.tools import MatchSettings, play_match
from fupan.tools.arena.intervals import share_interval
from fupan.trainer import Run

PRESETS = ("hex7", "go9")
SEEDS = (1, 2, 3)
MINUTES = {"now": 5, "release": 12}
NEAR_ENOUGH = 0.2
"""Minutes. A run stops at the end of an iteration."""
GAMES = 100
SIMULATIONS = 32


def minutes_trained(folder: Path) -> float:
    metrics = Run(folder).metrics() if (folder / "metrics.jsonl").exists() else []
    return float(metrics[-1]["total_seconds"]) / 60 if metrics else 0.0


def train(command: list[str], folder: Path, minutes: float) -> None:
    """A first iteration that is thrown away does the compiling, and the trial of the back ends."""
    with tempfile.TemporaryDirectory() as spare:
        subprocess.run([*command, "--out", spare, "--iterations", "1"], check=True)
    while (left := minutes - minutes_trained(folder)) > NEAR_ENOUGH:
        subprocess.run([*command, "--out", str(folder), "--minutes", str(left)], check=True)


def compare(preset: str, folder: Path, programs: dict[str, list[str]], workers: int) -> Iterator[None]:
    """It pauses after each unit that had work left. Each new run meets each of the release's."""
    for seed, (side, program) in itertools.product(SEEDS, programs.items()):
        run = folder / f"{side}-{seed}"
        if minutes_trained(run) < MINUTES[side] - NEAR_ENOUGH:
            options = ["--seed", str(seed), "--set", f"selfplay.workers={workers}"]
            train([*program, "train", preset, *options], run, MINUTES[side])
            yield
    rules = Run(folder / f"now-{SEEDS[0]}").settings.game.rules
    win_rates = dict.fromkeys(SEEDS, 0.0)
    for ours, theirs in itertools.product(SEEDS, SEEDS):
        players = [f"{folder / name},sims={SIMULATIONS}" for name in (f"now-{ours}", f"release-{theirs}")]
        out = folder / f"match-{ours}-{theirs}"
        is_new = not out.exists()
        result = play_match(*players, rules, MatchSettings(games=GAMES, seed=10 * ours + theirs), out)
        win_rates[ours] += result["win_rate"] / len(SEEDS)
        if is_new:
            yield
    print(f"{preset}: win rates by seed {win_rates}; over the seeds {share_interval([*win_rates.values()])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--release", required=True, type=shlex.split)
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=PRESETS)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--units", type=int, help="stop after so many")
    asked = parser.parse_args()
    programs = {"now": [sys.executable, "-m", "fupan.tools"], "release": asked.release}
    comparisons = (compare(name, asked.folder / name, programs, asked.workers) for name in asked.presets)
    for _ in itertools.islice(itertools.chain(*comparisons), asked.units):
        pass


if __name__ == "__main__":
    main()
