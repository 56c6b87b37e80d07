"""From a player's description on the command line to the player."""

import os
import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from fupan.engine.games.outside import code_of
from fupan.engine.games.rules import Rules
from fupan.engine.inference import BACKENDS, Model, evaluator_for
from fupan.engine.play.levels import LEVELS
from fupan.engine.play.memory import TreeMemory
from fupan.engine.play.model_player import ModelPlayer
from fupan.engine.play.players import GravePlayer, Player, UctPlayer
from fupan.engine.play.settings import DEFAULT_SIMULATIONS, MOST_TREE_MEMORY, PlayerSettings
from fupan.engine.system.devices import check_device
from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.system.plugins import OwnCode, installed, load_installed, names_a_file
from fupan.tools.arena import own_player
from fupan.tools.arena.engines import ENGINES
from fupan.tools.arena.opponent import Opponent, Program
from fupan.tools.arena.options import Options
from fupan.weights import best_model, named_model

BUILT_IN = ("random", "uct", "grave", "shipped")
BASELINE_SIMULATIONS = 1000
MAX_SIMULATIONS = 1_000_000


@dataclass(frozen=True)
class Entrant:
    """A player as a match knows it. Each table gets a copy of its own."""

    name: str
    enter: Callable[[int], Player]
    """Makes a copy of the player, from a seed."""
    fingerprint: str = ""
    """Of a model's file or a function's, so that a match is never resumed with another."""
    is_outside: bool = False
    """Whether it is another program than Fupan."""
    on_cores: Callable[[int], "Entrant"] | None = None
    """Gives the same player with so many threads. None if it cannot use them, or has its own number."""


def split_description(description: str) -> tuple[str, list[str]]:
    """The name, which may be a path with commas in it, and the options."""
    parts = description.split(",")
    for count in range(len(parts), 1, -1):
        if os.path.exists(name := ",".join(parts[:count])):  # noqa: PTH110 (Path's raises on a long name)
            return name, parts[count:]
    return parts[0], parts[1:]


def model_path(description: str) -> Path | None:
    """The file or run folder that a description names, if it does."""
    name = split_description(description)[0]
    on_disk = name not in (*BUILT_IN, *ENGINES) and os.path.exists(name)  # noqa: PTH110
    return Path(name) if on_disk else named_model(name)


def load_model(name: Path | str, rules: Rules) -> Model:
    """A file, a run folder or a name such as shipped:hex7, which must be for the game of `rules`."""
    return Model.load(named_model(str(name)) or name, rules.name)


def parse_entrant(description: str, rules: Rules, clock: float | None = None) -> Entrant:
    """A description is a name and its options, as in uct,sims=100. docs/matches.md lists them."""
    head, colon, command = description.partition(":")
    is_command = bool(colon) and head.split(",")[0] == "gtp"
    name, pairs = split_description(head if is_command else description)
    options = Options(name, pairs)
    if is_command:
        go_style = options.text("coordinates", "native", ["native", "go"]) == "go"
        entrant = _external(description, Program(_words(command), go_style=go_style), options, rules, clock)
    elif name in ENGINES:
        entrant = _external(description, ENGINES[name](rules, options), options, rules, clock)
    elif name == "random":
        entrant = Entrant(description, lambda _: Player())
    elif name == "uct":
        simulations = options.integer("sims", BASELINE_SIMULATIONS, 1, MAX_SIMULATIONS)
        entrant = Entrant(description, lambda _: UctPlayer(rules, simulations))
    elif name == "grave":
        simulations = options.integer("sims", BASELINE_SIMULATIONS, 1, MAX_SIMULATIONS)
        entrant = Entrant(description, lambda _: GravePlayer(simulations))
    elif name == "shipped":
        entrant = _model(description, best_model(rules.name, rules.board.side), options, rules, clock)
    elif path := model_path(description):
        entrant = _model(description, path, options, rules, clock)
    elif names_a_file(name) or name in installed(own_player.GROUP):
        entrant = _own(description, name, options)
    else:
        advice = suggestion(name, [*BUILT_IN, *ENGINES, *installed(own_player.GROUP), "gtp:COMMAND"])
        raise FupanError(f"player {name!r} is neither a model, a run nor a known name; {advice}")
    options.finish()
    return entrant


def function_entrant(function: Callable[..., Any]) -> Entrant:
    """For a function that is given from Python."""
    return _of_function(getattr(function, "__name__", type(function).__name__), function, {})


def _own(description: str, name: str, options: Options) -> Entrant:
    code = OwnCode.read(name) if names_a_file(name) else None
    function = code.load() if code else load_installed(own_player.GROUP, name)
    values = {key: own_player.option_value(text) for key, text in options.take_all().items()}
    entrant = _of_function(name, function, values)
    return replace(entrant, name=description, fingerprint=code.digest if code else "")


def _of_function(name: str, function: Callable[..., Any], options: dict[str, Any]) -> Entrant:
    entrant = Entrant(name, lambda _: own_player.FunctionPlayer(name, function, options))
    entrant.enter(0)  # A wrong option is refused before the match has a folder.
    return entrant


def _words(command: str) -> list[str]:
    """Split as a shell would, with a leading ~ expanded. Nothing else of a shell applies."""
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise FupanError(f"cannot read the command {command!r}: {error}") from error
    if not words:
        raise FupanError("gtp: must be followed by a command")
    return [os.path.expanduser(word) for word in words]  # noqa: PTH111 (a word need not be a path)


def _external(name: str, program: Program, options: Options, rules: Rules, clock: float | None) -> Entrant:
    program = replace(program, timeout=options.number("timeout", program.timeout, 0.1))
    return Entrant(name, lambda seed: Opponent(name, program, rules, clock, seed), is_outside=True)


def _model(name: str, path: Path, options: Options, rules: Rules, clock: float | None) -> Entrant:
    model = Model.load(path, rules.name)
    with_threads = partial(_model_with_threads, name, path, model, options, rules, clock)
    entrant = with_threads(options.integer("threads", 1))
    return entrant if "threads" in options else replace(entrant, on_cores=with_threads)


def _model_with_threads(
    name: str, path: Path, model: Model, options: Options, rules: Rules, clock: float | None, threads: int
) -> Entrant:
    backend = options.text("backend", "auto", ["auto", *BACKENDS])
    device = check_device(options.text("device", "auto"))
    # Time means something only to a search that has a core to itself, so that one gets its own process.
    timed = bool(clock) or "seconds" in options
    settings = _player_settings(options, timed)
    if timed:
        # The process would say so only as a failure in every game.
        TreeMemory(rules, None, settings.tree_memory).check(settings.simulations or 0)
        command = [sys.executable, "-m", "fupan.tools", "gtp", "--model", str(path), "--seed", "{seed}"]
        command += ["--backend", backend, "--device", device, "--threads", str(threads)]
        entrant = _external(name, Program(command + _gtp_flags(settings, rules)), options, rules, clock)
        return replace(entrant, fingerprint=model.fingerprint, is_outside=False)

    def enter(seed: int) -> Player:
        network = evaluator_for(model, backend=backend, threads=threads, device=device)
        return ModelPlayer(rules, network, settings)

    return Entrant(name, enter, model.fingerprint)


def _player_settings(options: Options, timed: bool) -> PlayerSettings:
    simulations = options.integer("sims", DEFAULT_SIMULATIONS, 1, MAX_SIMULATIONS)
    tree_memory = options.integer("tree_memory", 1, 1, MOST_TREE_MEMORY)
    level = options.integer("level", max(LEVELS), min(LEVELS), max(LEVELS))
    has_another_limit = timed or "level" in options
    settings = PlayerSettings(
        simulations=simulations if "sims" in options or not has_another_limit else None,
        level=level if "level" in options else None,
        resign=options.number("resign", 0, 0, 1),
        keep_tree=options.text("keep_tree", "true" if timed else "false", ["true", "false"]) == "true",
        tree_memory=tree_memory if "tree_memory" in options else None,
    )
    settings = replace(settings, solve_endgames=settings.keep_tree and not settings.level)
    if timed:
        seconds = options.number("seconds", 1, 0.001)
        return replace(settings, seconds=seconds if "seconds" in options else None)
    algorithm = cast(Any, options.text("search", "puct", ["puct", "gumbel"]))
    return replace(settings, algorithm=algorithm, temperature=options.number("temperature", 0))


def _gtp_flags(settings: PlayerSettings, rules: Rules) -> list[str]:
    flags = ["--resign", str(settings.resign), "--keep-tree" if settings.keep_tree else "--no-keep-tree"]
    limits = {
        "--seconds": settings.seconds,
        "--sims": settings.simulations,
        "--level": settings.level,
        "--tree-memory": settings.tree_memory,
    }
    for flag, limit in limits.items():
        if limit is not None:
            flags += [flag, str(limit)]
    if code := code_of(rules.name):
        flags += ["--game", code.reference]
    return [*flags, "--swap"] if rules.swap else flags


def rules_for(
    descriptions: Sequence[str],
    game: str | None,
    size: int | None,
    komi: float | None,
    swap: bool,
    rule_set: str | None = None,
) -> Rules:
    """What is not given follows from the first model among the players."""
    if path := next(filter(None, map(model_path, descriptions)), None):
        info = Model.load(path, game).info
        game = info.game
        size = info.size if size is None else size
    if game is None:
        raise FupanError("no player is a model, so name the game with --game")
    return Rules.of(game, size, komi, swap, rule_set)
