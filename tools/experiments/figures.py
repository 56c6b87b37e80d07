"""Learning curves with their intervals over seeds, as picture files."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from fupan.engine.system.arrays import Array
from fupan.engine.system.files import write_atomically
from fupan.tools.arena.intervals import mean_and_margin
from fupan.tools.report.charts import nth_colour


def draw_band(axes: Axes, x: Array, samples: Array, colour: str, label: str | None) -> None:
    """The mean of `samples`, which is [seeds, points], in a band for its 95% interval."""
    mean, margin = mean_and_margin(samples)
    axes.plot(x, mean, color=colour, label=label)
    axes.fill_between(x, mean - margin, mean + margin, color=colour, alpha=0.15, linewidth=0)


def save_figure(figure: Figure, out: Path) -> None:
    """In the format that the name ends with."""
    picture = io.BytesIO()
    figure.savefig(picture, format=out.suffix.removeprefix(".").lower(), dpi=90)
    write_atomically(out, picture.getvalue())


def draw_study(result: dict[str, Any], title: str, out: Path) -> None:
    """A dot for each seed, and the band of their mean. The arms go on from where their base ends."""
    figure = Figure((4.4, 3.4), layout="constrained")
    first_arm = result["arms"][0]["arm"]
    axes = figure.add_subplot(xlabel="self-play states", ylabel=f"Elo above {first_arm}'s last")
    axes.set_title(title, parse_math=False)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.25)
    start = 0
    if base := result["base"]:
        base_states = [point["states"] for point in base]
        base_elos = [point["elo"] for point in base]
        axes.plot(base_states, base_elos, ".-", color="grey", label="base")
        start = base_states[-1]
    for index, arm in enumerate(result["arms"]):
        states = np.array([start + point["states"] for point in arm["curve"]])
        elos = np.array([point["by_seed"] for point in arm["curve"]])  # [points, seeds]
        draw_band(axes, states, elos.T, nth_colour(index), arm["arm"])
        axes.plot(states, elos, ".", color=nth_colour(index), markersize=3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, out)
