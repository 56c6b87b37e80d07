"""fupan score, fupan study and fupan toy."""

import json
from pathlib import Path
from typing import Any

import click

from fupan.tools.commands import options
from fupan.tools.commands.training import require_train_extra


@click.command()
@click.argument("model", metavar="MODEL|RUN|random")
@click.option("--task", help="A Gymnasium name. It follows from the model, if there is one.")
@click.option("--episodes", type=options.COUNT, default=30)
@click.option("--sims", "simulations", type=click.IntRange(1, 100_000), help="By default as in training.")
@click.option("--steps", type=options.COUNT, default=27_000, help="Cut an episode off after this many.")
@click.option("--seed", type=options.SEED, default=0)
@click.option("--gif", type=options.PATH, help="Film the first episode.")
@options.as_json
def score(model: str, as_json: bool, **given: Any) -> None:
    """Give an agent's mean return in a single-player task."""
    from fupan import tools

    result = tools.score(None if model == "random" else model, **given)
    line = f"{result['task']}, {result['episodes']} episodes: mean return {result['mean']:.1f}"
    if result["interval"]:
        line += " (95% interval {:.1f} to {:.1f})".format(*result["interval"])
    click.echo(json.dumps(result, indent=2) if as_json else line)


@click.command()
@click.argument("file", type=options.PATH, metavar="STUDY.toml")
@click.option("--out", type=options.PATH, required=True, help="A folder for it. The same command resumes it.")
@click.option("--parallel", type=click.IntRange(1, 4096), help="Runs at once; by default one for each core.")
@click.option("--solved", type=options.PATH, help="Positions with their winning moves, to try each run on.")
@options.as_json
def study(file: Path, out: Path, parallel: int | None, solved: Path | None, as_json: bool) -> None:
    """Compare settings: train each from several seeds at equal states, and rate them."""
    require_train_extra()
    from fupan.engine.system.machine import available_cores
    from fupan.tools.commands.progress import counter
    from fupan.tools.experiments.study import describe_study, run_study

    with counter("runs, then matches", None) as count:
        result = run_study(file, out, parallel or available_cores(), count, solved=solved)
    click.echo(json.dumps(result, indent=2) if as_json else describe_study(result))


@click.command()
@click.option("--out", type=options.PATH, required=True, help="The figure: a .png, .svg or .pdf file.")
@click.option("--seeds", type=click.IntRange(min=2), default=25)
@click.option("--iterations", type=click.IntRange(min=100), default=6000)
@options.as_json
def toy(out: Path, seeds: int, iterations: int, as_json: bool) -> None:
    """Run the RGSC paper's binary-tree experiment, and draw its Figure 3."""
    from fupan.tools.commands.progress import counter
    from fupan.tools.experiments.toy import LEVELS, METHODS, run_toy

    with counter("curves", len(LEVELS) * len(METHODS)) as count:
        rows = run_toy(out, seeds, iterations, count)
    form = "{levels} levels, {method:6}  reward {reward[0]:.3f} ± {reward[1]:.3f}"
    form += "  root's squared error {error[0]:.1e} ± {error[1]:.1e}"
    click.echo(json.dumps(rows, indent=2) if as_json else "\n".join(form.format(**row) for row in rows))
