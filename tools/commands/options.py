"""Options that several commands share."""

import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from fupan.engine.play.settings import DEFAULT_TREE_MEMORY, MOST_TREE_MEMORY
from fupan.engine.system.plugins import names_a_file
from fupan.weights import named_model

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
Result = TypeVar("Result")


class Finite(click.FloatRange):
    """A range of numbers without inf and nan."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class BoardSize(click.types.IntParamType):
    """A number, or the columns and the rows."""

    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        sides = re.fullmatch("([0-9]{1,2})[x×:]([0-9]{1,2})", str(value))
        if not sides:
            return super().convert(value, param, ctx)
        from fupan.engine.games.geometry import Rectangle

        columns, rows = map(int, sides.groups())
        return columns if columns == rows else Rectangle(columns, rows)


PATH = click.Path(path_type=Path)
COUNT = click.IntRange(min=1)
SEED = click.IntRange(0, (1 << 63) - 1)
POSITIVE = Finite(min=0, min_open=True)


def together(*options: Decorator) -> Decorator:
    """One decorator that stands for all these, written one above the other."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def print_result(result: Result, as_json: bool, describe: Callable[[Result], str]) -> None:
    """As JSON if `--json` asks for it, and otherwise in words."""
    click.echo(json.dumps(result, indent=2) if as_json else describe(result))


def find_model(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is None:
        return None
    return named_model(str(path)) or path


def load_own_game(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    if not names_a_file(name):
        return name
    from fupan.engine import load_game

    return load_game(str(name))


game = click.option(
    "--game",
    callback=load_own_game,
    help="go, hex, othello or another of docs/games.md, openspiel:NAME or FILE.py:NAME. "
    "It follows from the model, if there is one, but a file must be named.",
)
own_game = click.option(
    "--game",
    metavar="FILE.py:NAME",
    callback=load_own_game,
    expose_value=False,
    help="The game, if it is your own.",
)
size = click.option(
    "--size",
    type=BoardSize(),
    help="Such as 13, or in Go 9x13. By default the model's, or the usual one.",
)
komi = click.option("--komi", type=float, help="In Go; 7.5 by default, or what is usual under --rules.")
rules = click.option(
    "--rules",
    "rule_set",
    metavar="NAME",
    help="Go's rules, such as chinese, japanese, aga, new-zealand or tromp-taylor: see docs/games.md.",
)
swap = click.option("--swap", is_flag=True, help="Play Hex with the swap rule.")
model = click.option(
    "--model",
    type=PATH,
    callback=find_model,
    help="An ONNX file, a KataGo network, a run folder or a name such as shipped:hex7. "
    "Without it, the one that `fupan default` chose, or the shipped one.",
)
threads = click.option("--threads", type=click.IntRange(1, 256), default=1, help="Cores to use.")
search_threads = click.option("--threads", type=click.IntRange(1, 256), help="Cores to use. By default all.")
tree_memory = click.option(
    "--tree-memory",
    type=click.IntRange(1, MOST_TREE_MEMORY),
    metavar="MB",
    help=f"A search ends when its tree fills this many megabytes: {DEFAULT_TREE_MEMORY} by default.",
)
backend = click.option(
    "--backend", default="auto", envvar="FUPAN_BACKEND", help="auto, or one of those in docs/speed.md."
)
device = click.option(
    "--device", default="auto", help="cpu, cuda, cuda:1 or mps. With auto, as FUPAN_DEVICE or a trial says."
)
training_device = click.option(
    "--device", help="cpu, cuda, cuda:1 or mps. By default an NVIDIA GPU, if torch can use one."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
