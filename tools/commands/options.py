"""Options that several commands share."""

import math
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from fupan.weights import named_model

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

PATH = click.Path(path_type=Path)
COUNT = click.IntRange(min=1)
SEED = click.IntRange(0, (1 << 63) - 1)


class Finite(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def together(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


POSITIVE = Finite(min=0, min_open=True)

game = click.option(
    "--game", help="go, hex, othello, gomoku or breakthrough. It follows from the model, if there is one."
)
size = click.option(
    "--size", type=int, help="The board's size. By default the model's, or the game's usual one."
)
komi = click.option("--komi", type=float, help="In Go; 7.5 by default.")
swap = click.option("--swap", is_flag=True, help="Play Hex with the swap rule.")
model = click.option(
    "--model",
    type=PATH,
    callback=lambda context, option, path: path and (named_model(str(path)) or path),
    help="An ONNX file, a run folder or a name such as shipped:hex7. By default the shipped model.",
)
threads = click.option("--threads", type=click.IntRange(1, 256), default=1, help="Cores to use.")
backend = click.option(
    "--backend", default="auto", envvar="FUPAN_BACKEND", help="auto, or one of those in docs/speed.md."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
