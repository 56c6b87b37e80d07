"""fupan train, fupan export and fupan regret."""

from importlib.util import find_spec
from pathlib import Path

import click

from fupan.engine.errors import FupanError
from fupan.tools.commands import options


def require_train_extra() -> None:
    for package in ("torch", "onnx", "safetensors", "tensorboard", "tomli_w"):
        if find_spec(package) is None:
            raise FupanError(
                f"training needs {package}; get the train extra: pip install '.[train]' in Fupan's folder"
            )


@click.command()
@click.argument("source", metavar="PRESET|FILE.toml")
@click.option("--out", type=options.PATH, required=True, help="The run folder. The same command resumes it.")
@click.option("--minutes", type=options.POSITIVE, help="Stop after this long.")
@click.option("--iterations", type=options.COUNT, help="Stop when the run has this many in all.")
@click.option("--seed", type=options.SEED)
@click.option(
    "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Change a setting of docs/settings.md."
)
def train(
    source: str,
    out: Path,
    minutes: float | None,
    iterations: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
) -> None:
    """Train an agent by self-play.

    The presets are hex7, hex11, go9, othello8, othello10, paper-go9, paper-hex11 and paper-othello10.
    """
    require_train_extra()
    from fupan import trainer
    from fupan.tools.progress import training_display

    flags = [
        f"{key}={value}" for key, value in (("iterations", iterations), ("seed", seed)) if value is not None
    ]
    settings = trainer.load_settings(source, [*overrides, *flags])
    with training_display(settings.iterations, minutes) as show:
        run = trainer.train(settings, out, minutes, show)
    click.echo(
        f"{run.path} has {len(run.metrics())} iterations; its newest model is {run.path / 'model.onnx'}"
    )


@click.command()
@click.argument("run", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, help="The ONNX file to write.")
def export(run: Path, out: Path) -> None:
    """Write a run's newest model, which was checked against torch when it was made."""
    from fupan.trainer import Run

    Run(run).export(out)
    click.echo(out)


@click.command()
@click.argument("run", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, help="A new folder for the SGF files.")
@click.option("--top", type=options.COUNT, default=20, help="How many states to write.")
@click.option("--sims", type=options.COUNT, default=400, help="Simulations for the search's view of each.")
def regret(run: Path, out: Path, top: int, sims: int) -> None:
    """Write the states of highest regret in a run's buffer as SGF."""
    from fupan.tools import write_regrets

    for path, value in write_regrets(run, out, top, sims).items():
        click.echo(f"{path}  regret {value:.3f}")
