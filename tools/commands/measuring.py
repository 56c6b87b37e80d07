"""fupan bench and fupan check-gpu."""

import sys
from pathlib import Path
from typing import Any

import click

from fupan.tools.commands import options
from fupan.tools.commands.training import require_train_extra
from fupan.weights.defaults import default_model, default_size


@click.command()
@options.game
@options.size
@options.model
@click.option(
    "--blocks", type=click.IntRange(1, 100), help="With --channels: an untrained network, not a model."
)
@click.option("--channels", type=click.IntRange(4, 1024))
@click.option("--sims", type=click.IntRange(1, 100_000), default=32, help="Simulations a move.")
@click.option("--batch", type=click.IntRange(2, 65536), default=128, help="Games at once on each core.")
@options.threads
@options.backend
@options.device
@options.as_json
def bench(
    game: str | None,
    size: int | None,
    model: Path | None,
    blocks: int | None,
    channels: int | None,
    sims: int,
    batch: int,
    threads: int,
    backend: str,
    device: str,
    as_json: bool,
) -> None:
    """Measure the search alone, the network alone, and self-play."""
    from fupan.engine import Model, Rules
    from fupan.tools.benchmark import speed

    if blocks or channels:
        if model or not (blocks and channels):
            raise click.UsageError("--blocks and --channels go together, and in place of --model")
        require_train_extra()
        rules = Rules.of(game or "go", size)
        network = speed.untrained_model(rules, blocks, channels)
    else:
        if model is None and size is None:
            size = default_size(game or "go")
        network = Model.load(model or default_model(game or "go", size), game)
        rules = Rules.of(network.info.game, network.info.size if size is None else size)
    result = speed.bench(
        rules, network, simulations=sims, batch=batch, threads=threads, backend=backend, device=device
    )
    options.print_result(result, as_json, _describe_rates)


def _describe_rates(result: dict[str, Any]) -> str:
    lines = []
    for key, value in result.items():
        label = key.replace("_", " ")
        figure = f"{value:,.0f}" if isinstance(value, float) else value
        lines.append(f"{label:26}{figure}")
    return "\n".join(lines)


@click.command()
@click.option("--device", default="auto", help="cuda, cuda:1 or mps; or cpu, for a rehearsal.")
@click.option(
    "--model", type=options.PATH, callback=options.find_model, help="Compare and time this one too."
)
@options.as_json
def check_gpu(device: str, model: Path | None, as_json: bool) -> None:
    """Check a GPU: each back end against the reference, a short training run, and the rates."""
    require_train_extra()
    from fupan.tools.benchmark.gpu_check import check

    result = check.check_gpu(device, model)
    options.print_result(result, as_json, check.describe_check)
    if not result["passed"]:
        sys.exit(1)


@click.command()
@click.argument("game")
@click.option("--games", type=options.COUNT, default=20, help="Random games on each size that is tried.")
@click.option("--seed", type=options.SEED, default=0)
def check_game(game: str, games: int, seed: int) -> None:
    """Find what is wrong with a game of your own, named as FILE.py:NAME."""
    from fupan import tools

    for check in tools.check_game(game, games, seed):
        draws = check.games - check.black_wins - check.white_wins
        click.echo(
            f"size {check.size}: no fault in {check.games} random games "
            f"of {check.mean_length:.0f} moves on average; "
            f"Black won {check.black_wins}, White {check.white_wins}, and {draws} were drawn"
        )
