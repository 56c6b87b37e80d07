"""fupan score, fupan study and fupan toy."""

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
    from fupan.tools.experiments import scoring

    result = scoring.score(None if model == "random" else model, **given)
    options.print_result(result, as_json, scoring.describe_score)


@click.command()
@click.argument("file", type=options.PATH, metavar="STUDY.toml")
@click.option("--out", type=options.PATH, required=True, help="A folder for it. The same command resumes it.")
@click.option("--parallel", type=click.IntRange(1, 4096), help="Runs at once; by default one for each core.")
@click.option("--solved", type=options.PATH, help="Positions with their winning moves, to try each run on.")
@options.training_device
@options.as_json
def study(
    file: Path, out: Path, parallel: int | None, solved: Path | None, device: str | None, as_json: bool
) -> None:
    """Compare settings: train each from several seeds at equal states, and rate them."""
    require_train_extra()
    from fupan.engine.system.machine import available_cores
    from fupan.tools.commands.progress import counter
    from fupan.tools.experiments.standings import describe_study
    from fupan.tools.experiments.study import run_study

    with counter("runs, then matches", None) as count:
        result = run_study(
            file, out, parallel or available_cores(), count, solved=solved, device=device or "auto"
        )
    options.print_result(result, as_json, describe_study)


@click.command()
@click.option("--out", type=options.PATH, required=True, help="The figure: a .png, .svg or .pdf file.")
@click.option("--seeds", type=click.IntRange(min=2), default=25)
@click.option("--iterations", type=click.IntRange(min=100), default=6000)
@options.as_json
def toy(out: Path, seeds: int, iterations: int, as_json: bool) -> None:
    """Run the RGSC paper's binary-tree experiment, and draw its Figure 3."""
    from fupan.tools.commands.progress import counter
    from fupan.tools.experiments.toy import LEVELS, METHODS, describe_toy, run_toy

    with counter("curves", len(LEVELS) * len(METHODS)) as count:
        rows = run_toy(out, seeds, iterations, count)
    options.print_result(rows, as_json, describe_toy)
