"""What a user can name in Fupan today, one line for each, in the form of names.txt.

Run it to print the lines, and add the new ones to names.txt at a release. Everything is reached as a user
reaches it, through the exported names and the command line, so modules and inner classes may be renamed.
"""

import importlib
import inspect
import os
import sys
import typing
from contextlib import suppress
from inspect import Parameter
from pathlib import Path
from subprocess import check_output
from unittest import mock

import click
import numpy as np
from pydantic import BaseModel

from fupan import engine, gtp, tools, trainer
from fupan.tools.cli import cli
from fupan.weights import shipped_model

PACKAGES = ("engine", "gtp", "trainer", "tools")
STORED = Path(__file__).parents[1] / "formats" / "version1"

PLAYERS = {
    "random": "hex",
    "uct": "hex",
    "grave": "hex",
    "shipped": "hex",
    "shipped,seconds=1": "hex",
    "gtp": "hex",
    "gnugo": "go",
    "katago": "go",
    "mohex": "hex",
    "rhino": "othello",
    "ludii": "hex",
    "ludii,agent=uct": "hex",
}
"""Each kind of match player, with a game that it plays. Some options bring others with them."""
PLAYER_CHOICES = (("shipped", "search"), ("shipped", "backend"), ("gtp", "coordinates"), ("ludii", "agent"))
PROGRAMS = ("GNUGO", "KATAGO", "KATAGO_MODEL", "MOHEX", "RHINO", "LUDII", "JAVA")
UNKNOWN = "zzzzzzzz"


def signature(function):
    """Such as (move, colour=..., *, seed=...), where the dots stand for any default."""
    parameters = [
        Parameter(each.name, each.kind, default=Parameter.empty if each.default is Parameter.empty else ...)
        for each in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def members(name, instance):
    """Methods, properties, fields and attributes, less those that Python's or pydantic's classes give it."""
    bases = [base for base in (BaseModel, Exception, tuple) if isinstance(instance, base)]
    inherited = {member for base in bases for member in dir(base)}
    for member in dir(instance):
        if member.startswith("_") or member in inherited:
            continue
        declared = inspect.getattr_static(type(instance), member, None)
        if inspect.isroutine(declared) and inspect.isroutine(getattr(instance, member)):
            yield f"{name}.{member}{signature(getattr(instance, member))}"
        else:
            yield f"{name}.{member}"
    if callable(instance):
        yield f"{name}.__call__{signature(instance)}"
    if hasattr(instance, "__enter__"):
        yield f"{name}.__enter__"
    if isinstance(instance, tuple):
        yield from tuple_places(name, instance)


def tuple_places(name, instance):
    """Which item of a named tuple each attribute gives, be it the field or a forward to it."""
    marked = instance._make(object() for _ in instance)
    for member in dir(marked):
        with suppress(Exception):  # A property that computes with the items is no forward.
            yield f"{name}[{marked.index(getattr(marked, member))}] is {member}"


def instances():
    """One of each exported class, and of what their members return, by its released name."""
    rules = engine.Rules.of("hex", 4)
    position = engine.Position(rules)
    model = engine.Model.load(shipped_model("hex", 7))
    evaluator = engine.NetworkEvaluator(model, backend="onnxruntime")
    rng = np.random.default_rng(0)
    search = engine.Search(rules, evaluator, engine.SearchSettings(), rng, simulations=4)
    decisions = search.run(position.state, 4)
    thinker = engine.Thinker(rules, evaluator, rng)
    (record,) = engine.read_records(STORED / "match" / "game-00000.sgf")
    run = trainer.Run(STORED / "run")
    client = gtp.GtpClient([sys.executable, "-c", ""])
    client.close()
    return {
        "Rules": rules,
        "Position": position,
        "Model": model,
        "ModelInfo": model.info,
        "Graph": model.graph,
        "NetworkEvaluator": evaluator,
        "Evaluation": evaluator(position.copy().state),
        "Search": search,
        "SearchSettings": engine.SearchSettings(),
        "Decisions": decisions,
        "RootMoves": search.root_moves(),
        "Thinker": thinker,
        "Candidate": thinker.search(position, 4),
        "Record": record,
        "Turn": record.turns[0],
        "Node": record.root,
        "Dialect": record.dialect,
        "EngineSettings": gtp.EngineSettings(shipped_model("hex")),
        "EngineFailure": gtp.EngineFailure("crash", ""),
        "GtpClient": client,
        "Run": run,
        "Checkpoint": run.checkpoint(),
        "BufferRecord": run.buffer_record(1),
        "Settings": run.settings,
        "MatchSettings": tools.MatchSettings(),
    }


def python_names():
    for package in PACKAGES:
        module = importlib.import_module(f"fupan.{package}")
        for name in module.__all__:
            exported = getattr(module, name)
            takes_any_arguments = getattr(exported, "__init__", None) is Exception.__init__
            has_signature = callable(exported) and not takes_any_arguments
            yield f"fupan.{package}.{name}{signature(exported) if has_signature else ''}"
    yield f"fupan.weights.shipped_model{signature(shipped_model)}"
    for name, instance in instances().items():
        yield from members(name, instance)


def _argument(argument):
    """A command's argument as if it were a function's."""
    return argument.name if argument.required else f"{argument.name}=..."


def commands():
    subcommands = {f"fupan {name}": command for name, command in cli.commands.items()}
    for name, command in {"fupan": cli, **subcommands}.items():
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        options = [each for each in command.params if isinstance(each, click.Option)]
        required = [option.opts[-1].lstrip("-").replace("-", "_") for option in options if option.required]
        words = [*map(_argument, arguments), *(["*", *required] if required else [])]
        yield f"{name}({', '.join(words)})"
        for option in options:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{name} {flag}" if option.is_flag else f"{name} {flag} VALUE"
                yield from (f"{name} {flag} {choice}" for choice in getattr(option.type, "choices", ()))


def _choices(annotation):
    """The words that a setting may be, if it is one of a few."""
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [choice for part in typing.get_args(annotation) for choice in _choices(part)]


def settings(section, prefix=""):
    for key, field in type(section).model_fields.items():
        if isinstance(getattr(section, key), BaseModel):
            yield from settings(getattr(section, key), f"{prefix}{key}.")
        else:
            yield f"setting {prefix}{key}"
            yield from (f"setting {prefix}{key}={choice}" for choice in _choices(field.annotation))


def _offered(function, *arguments):
    """What Fupan offers in place of an unknown word among the arguments."""
    try:
        function(*arguments)
    except engine.FupanError as error:
        _, found, offers = str(error).partition("choose from ")
        assert found, error
        return [] if offers == "nothing" else offers.split(", ")
    raise AssertionError(f"{arguments} were accepted")


def presets():
    return [f"preset {name}" for name in _offered(trainer.load_settings, UNKNOWN)]


def _offered_to_player(player, option):
    description = f"gtp,{option}:engine" if player == "gtp" else f"{player},{option}"
    # The option is refused before any program starts, so any file will do for the programs.
    with mock.patch.dict(os.environ, {f"FUPAN_{program}": sys.executable for program in PROGRAMS}):
        return _offered(tools.play_match, description, "random", engine.Rules.of(PLAYERS[player]))


def players():
    for player in PLAYERS:
        yield f"player {player}"
        yield from (f"player {player} {key}" for key in _offered_to_player(player, f"{UNKNOWN}=1"))
    for player, key in PLAYER_CHOICES:
        yield from (
            f"player {player} {key}={word}" for word in _offered_to_player(player, f"{key}={UNKNOWN}")
        )


def gtp_commands():
    command = [sys.executable, "-m", "fupan.tools", "gtp", "--game", "hex", "--backend", "onnxruntime"]
    answer = check_output(command, input="list_commands\n", text=True, timeout=600)
    return [f"gtp {name}" for name in answer.removeprefix("=").split()]


def present_lines():
    every_setting = settings(trainer.load_settings("hex7"))
    return (*python_names(), *commands(), *every_setting, *presets(), *players(), *gtp_commands())


if __name__ == "__main__":
    print(*present_lines(), sep="\n")
