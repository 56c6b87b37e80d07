"""Progress on stderr: a live display in a terminal, plain lines in a log."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.progress import MofNCompleteColumn, Progress
from rich.progress_bar import ProgressBar
from rich.text import Text


def describe(metrics: dict[str, Any], iterations: int, seconds_left: float) -> list[str]:
    losses = [
        f"{key.removesuffix('_loss')} {value:.3f}" for key, value in metrics.items() if key.endswith("_loss")
    ]
    return [
        f"iteration {metrics['iteration']}/{iterations}",
        *{"heads": ["training the regret heads"], "fill": ["filling the buffer"]}.get(metrics["stage"], []),
        f"{metrics['states'] / metrics['seconds']:.0f} states/s",
        f"{timedelta(seconds=round(seconds_left))} left",
        *([f"return {metrics['return']:.1f}"] if "return" in metrics else []),
        *([f"buffer regret {metrics['buffer_regret']:.3f}"] if "buffer_regret" in metrics else []),
        *([f"losses: {', '.join(losses)}"] if losses else []),
    ]


@contextmanager
def training_display(iterations: int, minutes: float | None) -> Iterator[Callable[[dict[str, Any]], None]]:
    console, started = Console(stderr=True), time.monotonic()
    with Live(
        Text("Starting; the first launch also compiles the game."), console=console, transient=True
    ) as live:

        def show(metrics: dict[str, Any]) -> None:
            spent = time.monotonic() - started
            left = max(
                0,
                min(
                    (iterations - metrics["iteration"]) * metrics["seconds"],
                    60 * (minutes or math.inf) - spent,
                ),
            )
            line = Text(" | ".join(describe(metrics, iterations, left)))
            if console.is_terminal:
                live.update(Group(ProgressBar(spent + left, spent), line))
            else:
                console.print(line, soft_wrap=True)

        yield show


@contextmanager
def counter(unit: str, total: int | None) -> Iterator[Callable[..., None]]:
    """A bar, and the function that takes how many are done and, if it has become known, the total."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(unit, total=total)
        yield lambda done, total=None: progress.update(task, completed=done, total=total)
