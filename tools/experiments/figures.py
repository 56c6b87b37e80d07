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
from fupan.tools.experiments.intervals import with_margin
from fupan.tools.report.charts import colour


def draw_band(axes: Axes, across: Array, samples: Array, shade: str, label: str | None) -> None:
    """`samples` is [seeds, points]."""
    mean, margin = with_margin(samples)
    axes.plot(across, mean, color=shade, label=label)
    axes.fill_between(across, mean - margin, mean + margin, color=shade, alpha=0.15, linewidth=0)


def save(figure: Figure, out: Path) -> None:
    figure.savefig(file := io.BytesIO(), format=out.suffix[1:].lower(), dpi=90)
    write_atomically(out, file.getvalue())


def draw_study(result: dict[str, Any], title: str, out: Path) -> None:
    """A dot for each seed, and the band of their mean."""
    figure = Figure((4.4, 3.4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="self-play states", ylabel=f"Elo above {result['arms'][0]['arm']}'s last"
    )
    axes.set_title(title, parse_math=False)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.25)
    if base := [(point["states"], point["elo"]) for point in result["base"]]:
        axes.plot(*np.transpose(base), ".-", color="grey", label="base")
    for index, arm in enumerate(result["arms"]):
        states = np.array([point["states"] for point in arm["curve"]]) + (base[-1][0] if base else 0)
        elos = np.transpose([point["by_seed"] for point in arm["curve"]])
        draw_band(axes, states, elos, colour(index), arm["arm"])
        axes.plot(states, elos.T, ".", color=colour(index), markersize=3)
    axes.legend(frameon=False)
    save(figure, out)
