"""The programs that are known by name. docs/opponents.md says how to get each."""

import os
import shutil
from collections.abc import Callable
from importlib import resources
from pathlib import Path

from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import cache_folder
from fupan.tools.arena.opponent import Program
from fupan.tools.arena.options import Options

# KataGo insists on a file, with these keys in it.
KATAGO_CONFIG = """\
rules = chinese-ogs
numSearchThreads = 1
ponderingEnabled = false
allowResignation = false
resignThreshold = -1.0
logAllGTPCommunication = false
logSearchInfo = false
logToStderr = false
"""


def _executable(name: str, variable: str, options: Options, advice: str) -> str:
    chosen = options.text("path", os.environ.get(variable, name))
    # Debian keeps games in a folder that is often not on the PATH.
    if found := shutil.which(chosen) or shutil.which(chosen, path="/usr/games"):
        return found
    raise FupanError(f"cannot find {chosen}: {advice}, then put it on the PATH or name it in {variable}")


def _file(key: str, variable: str, options: Options, advice: str) -> str:
    if (
        not (chosen := options.text(key, os.environ.get(variable, "")))
        or not Path(chosen).expanduser().exists()
    ):
        problem = f"cannot find {chosen}: " if chosen else ""
        raise FupanError(f"{problem}{advice}, then name it in {variable} or with the option {key}=")
    return str(Path(chosen).expanduser())


def _require(name: str, rules: Rules, games: list[str], sizes: range = range(20)) -> None:
    if rules.name not in games:
        raise FupanError(f"{name} plays {' and '.join(games)}, not {rules.name}")
    if rules.size not in sizes:
        raise FupanError(f"{name} does not play on size {rules.size}")


def gnugo(rules: Rules, options: Options) -> Program:
    _require("gnugo", rules, ["go"])
    path = _executable(
        "gnugo", "FUPAN_GNUGO", options, "install GNU Go (apt install gnugo, or brew install gnu-go)"
    )
    level = str(options.integer("level", 10, 0, 20))
    ours = ["--chinese-rules", "--positional-superko", "--capture-all-dead"]
    return Program([path, "--mode", "gtp", *ours, "--level", level, "--seed", "{seed}"])


def katago(rules: Rules, options: Options) -> Program:
    _require("katago", rules, ["go"])
    path = _executable("katago", "FUPAN_KATAGO", options, "get it from github.com/lightvector/KataGo")
    model = _file("model", "FUPAN_KATAGO_MODEL", options, "download a KataGo network from katagotraining.org")
    if not (config := cache_folder() / "katago.cfg").exists() or config.read_text() != KATAGO_CONFIG:
        write_atomically(config, KATAGO_CONFIG)
    limits = f"maxVisits={options.integer('visits', 16)},numSearchThreads={options.integer('threads', 1)}"
    command = [path, "gtp", "-model", model, "-config", str(config), "-override-config", limits]
    return Program(command, greeting=["kata-set-rule friendlyPassOk false"])


def mohex(rules: Rules, options: Options) -> Program:
    _require("mohex", rules, ["hex"], range(14))
    path = _executable(
        "mohex", "FUPAN_MOHEX", options, "build it from github.com/cgao3/benzene-vanilla-cmake"
    )
    limits = {
        "max_time": f"{options.number('seconds', 3600 if 'sims' in options else 1, 0.01):g}",
        "max_games": options.integer("sims", 99_999_999),
        "num_threads": options.integer("threads", 1),
        "max_memory": 256 << 20,
    }
    greeting = [f"param_mohex {key} {value}" for key, value in limits.items()]
    return Program(
        [path, "--quiet", "--use-logfile=false", "--seed", "{seed}"],
        greeting=[*greeting, f"param_game allow_swap {int(rules.swap)}"],
        has_clock=False,
        swaps_sides=True,
        solver="dfpn-solve-state",
    )


def rhino(rules: Rules, options: Options) -> Program:
    _require("rhino", rules, ["othello"], range(8, 9))
    path = _executable("gtp-rhino", "FUPAN_RHINO", options, "install GRhino (apt install grhino)")
    level, book = options.integer("level", 3, 1, 5), options.integer("book", 0, 0, 5)
    return Program(
        [path, "-l", str(level), "-b", str(book)],
        timeout=3600 if level == 5 else Program.timeout,  # Level 5 can think for minutes.
        hears_forced_passes=False,
        has_clock=False,
    )


def ludii(rules: Rules, options: Options) -> Program:
    _require("ludii", rules, ["othello", "hex"])
    if rules.swap:
        raise FupanError("ludii plays Hex without the swap rule here")
    jar = _file("jar", "FUPAN_LUDII", options, "download Ludii.jar from ludii.games")
    java = _executable("java", "FUPAN_JAVA", options, "install a JDK, version 11 or later")
    agent = options.text("agent", "alphabeta", ["alphabeta", "uct", "grave"])
    effort = options.integer("depth", 2) if agent == "alphabeta" else options.integer("sims", 1000)
    bridge = resources.files("fupan.tools.arena") / "LudiiBridge.java"
    return Program([java, "-cp", jar, str(bridge), rules.name, agent, str(effort)], has_clock=False)


ENGINES: dict[str, Callable[[Rules, Options], Program]] = {
    engine.__name__: engine for engine in (gnugo, katago, mohex, rhino, ludii)
}
