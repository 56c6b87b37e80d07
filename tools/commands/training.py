"""fupan train, fupan export and fupan regret."""

import sys
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fupan.engine.system.errors import FupanError
from fupan.tools.commands import options
from fupan.weights import named_model

if TYPE_CHECKING:
    from fupan.trainer import Settings


def require_train_extra() -> None:
    for package in ("torch", "onnx", "safetensors", "tensorboard", "tomli_w"):
        if find_spec(package) is None:
            raise FupanError(
                f"training needs {package}; get the train extra: pip install '.[train]' in Fupan's folder"
            )


run_options = options.together(
    click.option(
        "--out", type=options.PATH, required=True, help="The run folder. The same command resumes it."
    ),
    click.option("--minutes", type=options.POSITIVE, help="Stop after this long."),
    click.option("--iterations", type=options.COUNT, help="Stop when the run has this many in all."),
    click.option("--seed", type=options.SEED),
    click.option(
        "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Change a setting of docs/settings.md."
    ),
    click.option(
        "--openings",
        type=options.PATH,
        help="SGF files whose positions of highest regret go into the buffer.",
    ),
    click.option("--ray", metavar="ADDRESS", help="Play on the Ray cluster whose head is at HOST:PORT."),
)


def _overrides(overrides: tuple[str, ...], **flags: int | None) -> list[str]:
    return [*overrides, *(f"{key}={value}" for key, value in flags.items() if value is not None)]


def _run(settings: "Settings", out: Path, minutes: float | None, **keywords: Any) -> None:
    from fupan import trainer
    from fupan.tools.commands.progress import training_display

    # Ray prints its own news of a lost node, and stdout is for results.
    with redirect_stdout(sys.stderr), training_display(settings.iterations, minutes) as show:
        run = trainer.train(settings, out, minutes, show, **keywords)
    click.echo(
        f"{run.path} has {len(run.metrics())} iterations; its newest model is {run.path / 'model.onnx'}"
    )


@click.command()
@click.argument("source", metavar="PRESET|FILE.toml")
@run_options
def train(
    source: str, out: Path, minutes: float | None, openings: Path | None, ray: str | None, **changes: Any
) -> None:
    """Train an agent by self-play.

    The presets are hex7, hex11, go9, othello8, othello10, gomoku9, breakthrough6, cartpole, atari,
    paper-go9, paper-hex11 and paper-othello10.
    """
    require_train_extra()
    from fupan.trainer import load_settings

    _run(load_settings(source, _overrides(**changes)), out, minutes, openings=openings, ray=ray)


@click.command()
@click.argument("source", metavar="MODEL")
@run_options
def finetune(
    source: str, out: Path, minutes: float | None, openings: Path | None, ray: str | None, **changes: Any
) -> None:
    """Give a trained model regret heads, and go on training it with RGSC.

    MODEL is a run folder, a model file, a shipped model such as shipped:go9, or FILE.py:FUNCTION that
    returns your own network.
    """
    require_train_extra()
    from fupan.trainer.finetuning import prepare_finetuning

    settings, build = prepare_finetuning(named_model(source) or source, _overrides(**changes))
    _run(settings, out, minutes, openings=openings, ray=ray, build=build)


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
