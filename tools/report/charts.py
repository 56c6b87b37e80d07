"""The report's charts, each as inline SVG. A run is known in them by its colour, never by its name."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from fupan.tools.arena.statistics import Z95
from fupan.tools.report.evidence import Rating, Subject
from fupan.trainer.runs.run import Metrics

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4c9b", "#555555")
"""Distinct to people who confuse red and green, too."""
MOST_POINTS = 40
STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


@contextmanager
def _chart(page: list[str], title: str, across: str) -> Iterator[Axes]:
    """Axes to draw on. The chart joins `page` unless nothing was drawn."""
    with matplotlib.rc_context(STYLE):
        figure = Figure((4.6, 3.1), layout="constrained")
        axes = figure.add_subplot(xlabel=across)
        axes.set_title(title, loc="left", fontweight="bold", fontsize=10)
        axes.grid(alpha=0.25)
        if across == "states":
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        yield axes
        if axes.has_data():
            if axes.get_legend_handles_labels()[1]:
                figure.legend(loc="outside lower center", ncols=2)
            figure.savefig(
                file := io.StringIO(),
                format="svg",
                metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
            )
            page.append(file.getvalue()[file.getvalue().index("<svg") :])


def _curve(
    axes: Axes, metrics: list[Metrics], key: str, shade: str, label: str | None = None, dashes: str = "-"
) -> None:
    """A long run is averaged over stretches of iterations."""
    if points := [(line["total_states"], line[key]) for line in metrics if key in line]:
        stretches: list[Any] = np.array_split(np.array(points), min(len(points), MOST_POINTS))
        means = np.array([part.mean(0) for part in stretches])
        axes.plot(*means.T, dashes, color=shade, label=label, marker="." if len(means) < 4 else None)


def strength(ratings: list[list[Rating]]) -> list[str]:
    page: list[str] = []
    for across, key, unit in (("states", "total_states", 1), ("minutes", "total_seconds", 60)):
        with _chart(page, f"Elo against {across}", across) as axes:
            for index, run in enumerate(ratings):
                if run:
                    spent, elo, margin = np.array(
                        [(each.metrics[key] / unit, each.elo, each.margin) for each in run]
                    ).T
                    axes.errorbar(
                        spent, elo, margin, color=colour(index), marker="o", markersize=4, capsize=3
                    )
    return page


def curves(subjects: list[Subject], titles: dict[str, str]) -> list[str]:
    """A chart for each metric in `titles`, with a line for each run."""
    page: list[str] = []
    for key, title in titles.items():
        with _chart(page, title, "states") as axes:
            for index, subject in enumerate(subjects):
                lines = [line | {"speed": line["states"] / line["seconds"]} for line in subject.full_size]
                _curve(axes, lines, key, colour(index))
    return page


def regret_analyses(subject: Subject, shade: str, revisits: dict[int, dict[int, list[float]]]) -> list[str]:
    page: list[str] = []
    with _chart(page, "True regret of the states picked", "states") as axes:
        _curve(axes, subject.full_size, "regret_by_ranking", shade, "by the ranking head")
        _curve(axes, subject.full_size, "regret_by_value", shade, "by the value head", "--")
        _curve(axes, subject.full_size, "regret_of_all", "grey", "at random", ":")
    with _chart(page, "States entering and leaving the buffer", "regret") as axes:
        evicted = [
            row for line in subject.full_size for row in subject.run.buffer_record(line["iteration"]).evicted
        ]
        if len(replayed := np.array([row[:2] for row in evicted if row[2]])):
            bins = np.linspace(0, np.quantile(replayed, 0.99) + 0.01, 30).tolist()
            for regrets, when, tint in zip(replayed.T, ("entering", "leaving"), ("grey", shade), strict=True):
                axes.hist(regrets, bins, color=tint, alpha=0.55, label=f"{when}: mean {regrets.mean():.2f}")
    with _chart(page, "Regret on replaying earlier states", "iteration of the checkpoint") as axes:
        for (earlier, later), alpha in zip(
            revisits.items(), np.linspace(1, 0.3, len(revisits))[::-1], strict=True
        ):
            means, margins = np.array(
                [(np.mean(each), Z95 * np.std(each) / len(each) ** 0.5) for each in later.values()]
            ).T
            style = {"color": shade, "alpha": alpha, "marker": "o", "markersize": 4, "capsize": 3}
            axes.errorbar(list(later), means, margins, label=f"states of iteration {earlier}", **style)
    return page
