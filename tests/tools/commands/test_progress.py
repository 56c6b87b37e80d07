import io
import subprocess

import pytest
from programs import FUPAN
from rich.console import Console
from runs import tiny_flags

from fupan.tools.commands import progress
from fupan.trainer import Run
from fupan.trainer.iterating import Progress

MIDWAY = Progress(iteration=3, iterations=300, states=640, all_states=160_000, steps=0, all_steps=200)
LINE = "in iteration 3 of 300 | self-play 640/160000 states | optimiser 0/200 steps"


def test_a_terminal_shows_the_iteration_in_progress():
    screen = io.StringIO()
    console = Console(file=screen, force_terminal=True, width=120)
    display = progress.TrainingDisplay(console, minutes=5)
    display.advanced(MIDWAY)
    console.print(display.render())
    assert screen.getvalue().splitlines()[-1].startswith(LINE)


@pytest.mark.slow
def test_a_long_iteration_shows_in_the_log_and_stops_at_the_time_limit(tmp_path):
    impatient = (
        "from fupan.tools.commands import progress; progress.QUIET_SECONDS = 0.01;"
        "from fupan.trainer import loop; loop.GRACE_SECONDS = 1;"
        "from fupan.tools.cli import main; main()"
    )
    arguments = [
        "train",
        "hex7",
        "--out",
        tmp_path,
        "--minutes",
        "0.001",
        *tiny_flags("selfplay.states=999999999"),
    ]
    done = subprocess.run([FUPAN[0], "-c", impatient, *arguments], capture_output=True, text=True, check=True)
    assert "in iteration 1 of 2 | self-play " in done.stderr
    assert done.stdout == f"{tmp_path} has 0 iterations; the same command goes on from within iteration 1\n"
    assert Run(tmp_path).has_weights()
