"""fupan train, finetune, branch, export and games."""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fupan.engine.system.errors import FupanError
from fupan.tools.commands import options

if TYPE_CHECKING:
    from fupan.trainer import Run


def require_train_extra() -> None:
    """Say what to install, where an import would fail with a traceback."""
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
    options.training_device,
    options.own_game,
    options.rules,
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


def run_with_display(
    start: Callable[..., "Run"],
    overrides: tuple[str, ...],
    iterations: int | None,
    seed: int | None,
    device: str | None,
    rule_set: str | None,
    **others: Any,
) -> None:
    """Call `train`, `finetune` or `distill` with the run options, under the progress display."""
    from fupan.tools.commands.progress import training_display

    changes = list(overrides)
    if iterations is not None:
        changes.append(f"iterations={iterations}")
    if seed is not None:
        changes.append(f"seed={seed}")
    if device is not None:
        changes.append(f"device={json.dumps(device)}")
    if rule_set is not None:
        changes.append(f"game.rule_set={json.dumps(rule_set)}")  # Quoted, since JSON would be read as TOML.
    # Ray prints its own news of a lost node, and stdout is for results.
    with redirect_stdout(sys.stderr), training_display(others["minutes"]) as display:
        run = start(overrides=changes, on_iteration=display.finished, on_progress=display.advanced, **others)
    click.echo(_summary(run))


def _summary(run: "Run") -> str:
    from fupan.trainer.runs.standing import describe_standing

    history = run.metrics()
    finished = len(history)
    parts = [f"{run.path} has {finished} iterations"]
    if finished:
        parts.append(f"its newest model is {run.path / 'model.onnx'}")
    if standing := describe_standing(history):
        parts.append(standing)
    if run.unfinished_path.exists():
        parts.append(f"the same command goes on from within iteration {finished + 1}")
    return "; ".join(parts)


@click.command()
@click.argument("source", metavar="PRESET|GAME|FILE.toml")
@run_options
def train(source: str, **given: Any) -> None:
    """Train an agent by self-play.

    The presets are hex7, hex11, go9, othello8, othello10, gomoku9, breakthrough6, cartpole, atari,
    paper-go9, paper-hex11 and paper-othello10. A GAME is any of docs/games.md, openspiel:NAME or
    FILE.py:NAME, and gets settings for a laptop.
    """
    require_train_extra()
    from fupan import trainer

    run_with_display(partial(trainer.train, source), **given)


@click.command()
@click.argument("source", metavar="MODEL")
@run_options
def finetune(source: str, **given: Any) -> None:
    """Give a trained model regret heads, and go on training it with RGSC.

    MODEL is a run folder, a model file, a KataGo network, a shipped model such as shipped:go9, or
    FILE.py:FUNCTION that returns your own network. Where it is the --out folder itself, that run goes on
    from its own weights.
    """
    require_train_extra()
    from fupan import trainer

    run_with_display(partial(trainer.finetune, source), **given)


@click.command()
@click.argument("source", metavar="RUN", type=options.PATH)
@run_options
def branch(source: Path, **given: Any) -> None:
    """Go on from a run in another folder, with its optimiser, replay window and buffers.

    --iterations counts those that the two share.
    """
    require_train_extra()
    from fupan import trainer

    run_with_display(partial(trainer.branch, source), **given)


@click.command()
@click.argument("run", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, help="A new .sgf or .npz file.")
@click.option(
    "--iteration", "iterations", type=options.COUNT, multiple=True, help="Take only this one's games."
)
@options.own_game
def games(run: Path, out: Path, iterations: tuple[int, ...]) -> None:
    """Write a run's self-play as SGF, or as NumPy arrays."""
    from fupan.tools import write_games

    click.echo(f"{out} has {write_games(run, out, iterations)} games")


@click.command()
@click.argument("run", type=options.PATH)
@click.option(
    "--out", type=options.PATH, required=True, help="An .onnx file, or for KataGo a .bin.gz or .txt.gz."
)
@options.own_game
def export(run: Path, out: Path) -> None:
    """Write a run's newest model, which was checked against torch when it was made.

    A run that began as a KataGo network can also be written as one.
    """
    from fupan.trainer import Run

    Run(run).export(out)
    click.echo(out)
