"""The report's charts, each as inline SVG. A run is known in them by its colour, never by its name.

A chart for which the runs have no data is the empty string.
"""

import io
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from fupan.tools.arena.intervals import mean_and_margin
from fupan.tools.report.evidence import Rating, Subject
from fupan.trainer.runs.run import Metrics

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4c9b", "#555555")
"""Distinct to people who confuse red and green, too."""
MOST_POINTS = 40
FEW_POINTS = 3
"""A curve with no more gets a dot on each."""
STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
ERROR_BARS: dict[str, Any] = {"marker": "o", "markersize": 4, "capsize": 3}
NO_METADATA = {"Date": None, "Creator": None, "Format": None, "Type": None}


def nth_colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def strength(ratings: list[list[Rating]], unit: str) -> str:
    """Each run's Elo against the states or the minutes that it had spent."""

    def spent(metrics: Metrics) -> float:
        return float(metrics["total_states"] if unit == "states" else metrics["total_seconds"] / 60)

    def draw(axes: Axes) -> None:
        for index, run in enumerate(ratings):
            if run:
                costs = [spent(rating.metrics) for rating in run]
                elos = [rating.elo for rating in run]
                margins = [rating.margin for rating in run]
                axes.errorbar(costs, elos, margins, color=nth_colour(index), **ERROR_BARS)

    return _chart(f"Elo against {unit}", unit, draw)


def metric(subjects: list[Subject], key: str, title: str) -> str:
    """A curve for each run. `key` is one of metrics.jsonl, or speed."""

    def draw(axes: Axes) -> None:
        for index, subject in enumerate(subjects):
            metrics = [line | {"speed": line["states"] / line["seconds"]} for line in subject.full_size]
            _curve(axes, metrics, key, color=nth_colour(index))

    return _chart(title, "states", draw)


def fresh_and_trained(subjects: list[Subject], head: str) -> str:
    def draw(axes: Axes) -> None:
        for index, subject in enumerate(subjects):
            for games, style in (("fresh", "-"), ("trained", "--")):
                label = f"{games} games" if index == 0 else None
                key = f"{head}_loss_{games}"
                _curve(axes, subject.full_size, key, color=nth_colour(index), linestyle=style, label=label)

    return _chart(f"{head.capitalize()} loss on fresh and trained games", "states", draw)


def regret_of_picks(subject: Subject, colour: str) -> str:
    """How well each head finds the states of high regret."""

    def draw(axes: Axes) -> None:
        metrics = subject.full_size
        _curve(axes, metrics, "regret_by_ranking", color=colour, label="by the ranking head")
        _curve(axes, metrics, "regret_by_value", color=colour, label="by the value head", linestyle="--")
        _curve(axes, metrics, "regret_of_all", color="grey", label="at random", linestyle=":")

    return _chart("True regret of the states picked", "states", draw)


def regret_in_buffer(subject: Subject, colour: str) -> str:
    """Histograms of the regret with which replayed states entered the buffer and left it."""
    replayed = [
        (entering, leaving)
        for line in subject.full_size
        for entering, leaving, replays in subject.run.buffer_record(line["iteration"]).evicted
        if replays
    ]
    if not replayed:
        return ""
    entering, leaving = np.transpose(replayed)
    bins = np.linspace(0, np.quantile(replayed, 0.99) + 0.01, 30).tolist()

    def draw(axes: Axes) -> None:
        axes.hist(entering, bins, color="grey", alpha=0.55, label=f"entering: mean {entering.mean():.2f}")
        axes.hist(leaving, bins, color=colour, alpha=0.55, label=f"leaving: mean {leaving.mean():.2f}")

    return _chart("States entering and leaving the buffer", "regret", draw)


def regret_on_revisits(revisits: dict[int, dict[int, list[float]]], colour: str) -> str:
    """A line for each earlier iteration's states, through the later checkpoints. Older ones are paler."""
    opacities = reversed(np.linspace(1, 0.3, len(revisits)))

    def draw(axes: Axes) -> None:
        for (earlier, by_checkpoint), opacity in zip(revisits.items(), opacities, strict=True):
            intervals = [mean_and_margin(np.array(regrets)) for regrets in by_checkpoint.values()]
            means, margins = np.transpose(intervals)
            label = f"states of iteration {earlier}"
            axes.errorbar(
                list(by_checkpoint), means, margins, label=label, color=colour, alpha=opacity, **ERROR_BARS
            )

    return _chart("Regret on replaying earlier states", "iteration of the checkpoint", draw)


def _chart(title: str, x_label: str, draw: Callable[[Axes], None]) -> str:
    with matplotlib.rc_context(STYLE):
        figure = Figure((4.6, 3.1), layout="constrained")
        axes = figure.add_subplot(xlabel=x_label)
        axes.set_title(title, loc="left", fontweight="bold", fontsize=10)
        axes.grid(alpha=0.25)
        if x_label == "states":
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        draw(axes)
        if not axes.has_data():
            return ""
        _, labels = axes.get_legend_handles_labels()
        if labels:
            figure.legend(loc="outside lower center", ncols=2)
        return _inline_svg(figure)


def _inline_svg(figure: Figure) -> str:
    file = io.StringIO()
    figure.savefig(file, format="svg", metadata=NO_METADATA)
    document = file.getvalue()
    return document[document.index("<svg") :]


def _curve(axes: Axes, metrics: list[Metrics], key: str, **style: Any) -> None:
    """One metric against the states played. A long run is averaged over groups of iterations."""
    points = np.array([(line["total_states"], line[key]) for line in metrics if key in line])
    if len(points) == 0:
        return
    groups = np.array_split(points, min(len(points), MOST_POINTS))
    states, values = np.transpose([group.mean(0) for group in groups])
    axes.plot(states, values, marker="." if len(groups) <= FEW_POINTS else None, **style)
