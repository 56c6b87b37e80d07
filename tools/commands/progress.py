"""Progress on stderr: a live display in a terminal, plain lines in a log."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress import MofNCompleteColumn, Progress
from rich.progress_bar import ProgressBar
from rich.text import Text

if TYPE_CHECKING:
    from fupan.trainer.iterating import Progress as IterationProgress

QUIET_SECONDS = 15.0
"""A log that has had no line for so long gets one about the iteration in progress."""
STARTING = "Starting; the first launch also compiles the game."
STAGES = {"heads": "training the regret heads", "fill": "filling the buffer"}


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def describe_finished(metrics: dict[str, Any], iterations: int, seconds_left: float) -> str:
    """The line about a finished iteration."""
    parts = [f"iteration {metrics['iteration']}/{iterations}"]
    if metrics["stage"] in STAGES:
        parts.append(STAGES[metrics["stage"]])
    parts.append(f"{metrics['states'] / metrics['seconds']:.0f} states/s")
    parts.append(f"{_clock(seconds_left)} left")
    if "elo" in metrics:
        parts.append(f"Elo {metrics['elo']:+.0f}")
    if "troubles" in metrics:
        parts.append(metrics["troubles"])
    if "return" in metrics:
        parts.append(f"return {metrics['return']:.1f}")
    if "buffer_regret" in metrics:
        parts.append(f"buffer regret {metrics['buffer_regret']:.3f}")
    if "teacher_policy_kl" in metrics:
        parts.append(
            f"teacher's move {metrics['teacher_same_move']:.0%}, KL {metrics['teacher_policy_kl']:.2f}, "
            f"win rate off by {metrics['teacher_win_rate_error']:.1%}"
        )
    losses = [
        f"{key.removesuffix('_loss')} {value:.3f}" for key, value in metrics.items() if key.endswith("_loss")
    ]
    if losses:
        parts.append(f"losses: {', '.join(losses)}")
    return " | ".join(parts)


def describe_play(metrics: dict[str, Any]) -> str:
    """What a finished iteration's games were like, and how the network did on them before it had trained."""
    parts = []
    if "game_length" in metrics:
        parts.append(f"games of {metrics['game_length']:.0f} moves")
    if "black_wins" in metrics:
        parts.append(f"the first player wins {metrics['black_wins']:.0%}")
    if "policy_entropy" in metrics:
        parts.append(f"policy entropy {metrics['policy_entropy']:.2f}")
    compared = [
        f"{head} {metrics[f'{head}_loss_fresh']:.2f}/{metrics[f'{head}_loss_trained']:.2f}"
        for head in ("policy", "value")
        if {f"{head}_loss_fresh", f"{head}_loss_trained"} <= metrics.keys()
    ]
    if compared:
        parts.append(f"fresh/trained: {', '.join(compared)}")
    return " | ".join(parts)


def describe_progress(progress: "IterationProgress", seconds_spent: float) -> str:
    """The line about the iteration in progress."""
    parts = [f"in iteration {progress.iteration} of {progress.iterations}"]
    if progress.all_states:
        parts.append(f"self-play {progress.states}/{progress.all_states} states")
    if progress.all_steps:
        parts.append(f"optimiser {progress.steps}/{progress.all_steps} steps")
    parts.append(f"{_clock(seconds_spent)} spent")
    return " | ".join(parts)


class TrainingDisplay:
    """The latest news of a run. The trainer only leaves it here, and another thread shows it."""

    def __init__(self, console: Console, minutes: float | None) -> None:
        self._console = console
        self._allowed_seconds = math.inf if minutes is None else 60 * minutes
        self._started = time.monotonic()
        self._printed_at = self._started
        self._progress: IterationProgress | None = None
        self._finished_line = ""
        self._play_line = ""
        self._elo: dict[str, float] = {}
        """The latest, since a round may last several iterations."""
        self._standing = ""
        """A fine-tuning's, against its parent."""
        self._expected_seconds = self._allowed_seconds
        """From the start of this command to its end."""

    @property
    def _spent(self) -> float:
        return time.monotonic() - self._started

    def advanced(self, progress: "IterationProgress") -> None:
        self._progress = progress

    def finished(self, metrics: dict[str, Any]) -> None:
        from fupan.trainer.runs.standing import describe_standing

        iterations = self._progress.iterations if self._progress else metrics["iteration"]
        needed = (iterations - metrics["iteration"]) * metrics["seconds"]
        left = max(0, min(needed, self._allowed_seconds - self._spent))
        self._expected_seconds = self._spent + left
        if "elo" in metrics:
            self._elo = {"elo": metrics["elo"]}
        self._finished_line = describe_finished(metrics | self._elo, iterations, left)
        self._play_line = describe_play(metrics)
        standing = describe_standing([metrics])
        self._standing = standing or self._standing
        if not self._console.is_terminal:
            self._print(" | ".join(filter(None, [self._finished_line, self._play_line, standing])))

    def render(self) -> RenderableType:
        """For a terminal: a bar of the time, the last iteration's line, and that of the one in progress."""
        if not self._progress:
            return Text(STARTING)
        rows: list[RenderableType] = []
        if math.isfinite(self._expected_seconds):
            rows.append(Group(ProgressBar(self._expected_seconds, self._spent), Text()))
        rows += [Text(line) for line in (self._finished_line, self._play_line, self._standing) if line]
        rows.append(Text(describe_progress(self._progress, self._spent)))
        return Group(*rows)

    def break_silences(self, stopped: threading.Event) -> None:
        """For a log: print the progress whenever nothing has been printed for a while, until `stopped`."""
        while not stopped.wait(QUIET_SECONDS / 10):
            if self._progress and time.monotonic() >= self._printed_at + QUIET_SECONDS:
                self._print(describe_progress(self._progress, self._spent))

    def _print(self, line: str) -> None:
        self._printed_at = time.monotonic()
        self._console.print(Text(line), soft_wrap=True)


@contextmanager
def training_display(minutes: float | None) -> Iterator[TrainingDisplay]:
    console = Console(stderr=True)
    display = TrainingDisplay(console, minutes)
    if console.is_terminal:
        with Live(console=console, transient=True, get_renderable=display.render):
            yield display
        return
    stopped = threading.Event()
    thread = threading.Thread(target=display.break_silences, args=(stopped,), daemon=True)
    thread.start()
    try:
        yield display
    finally:
        stopped.set()
        thread.join()


@contextmanager
def counter(unit: str, total: int | None) -> Iterator[Callable[..., None]]:
    """A bar, and the function that takes how many are done and, if it has become known, the total."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(unit, total=total)
        yield lambda done, total=None: progress.update(task, completed=done, total=total)
