"""The programs that are known by name. docs/opponents.md says how to get each."""

import os
import shutil
from collections.abc import Callable
from importlib import resources
from pathlib import Path

from fupan.engine.games.go_rules import Ko, RuleSet, Scoring, Tax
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

GNUGO_SCORING = {Scoring.AREA: "--chinese-rules", Scoring.TERRITORY: "--japanese-rules"}
GNUGO_KO = {
    Ko.SIMPLE: "--simple-ko",
    Ko.POSITIONAL: "--positional-superko",
    Ko.SITUATIONAL: "--situational-superko",
}


def _executable(name: str, variable: str, options: Options, advice: str) -> str:
    """The program that the option `path` names, or else the environment `variable`, or else `name`."""
    chosen = options.text("path", os.environ.get(variable, name))
    # Debian keeps games in a folder that is often not on the PATH.
    found = shutil.which(chosen) or shutil.which(chosen, path="/usr/games")
    if not found:
        raise FupanError(f"cannot find {chosen}: {advice}, then put it on the PATH or name it in {variable}")
    return found


def _file(key: str, variable: str, options: Options, advice: str) -> str:
    """The file that the option `key` names, or else the environment `variable`."""
    chosen = options.text(key, os.environ.get(variable, ""))
    remedy = f"{advice}, then name it in {variable} or with the option {key}="
    if not chosen:
        raise FupanError(remedy)
    path = Path(chosen).expanduser()
    if not path.exists():
        raise FupanError(f"cannot find {chosen}: {remedy}")
    return str(path)


def _require(name: str, rules: Rules, games: list[str], sizes: range | None = None) -> None:
    """Refuse rules under which the program cannot play."""
    if rules.name not in games:
        raise FupanError(f"{name} plays {' and '.join(games)}, not {rules.name}")
    if sizes is not None and rules.size not in sizes:
        raise FupanError(f"{name} does not play on size {rules.size}")


def _gnugo_rules(rule_set: RuleSet) -> list[str]:
    if rule_set.button or rule_set.tax == Tax.ALL:
        raise FupanError("gnugo knows neither the button nor the group tax")
    flags = [GNUGO_SCORING[rule_set.scoring], GNUGO_KO[rule_set.ko]]
    if rule_set.suicide:
        flags.append("--allow-suicide")
    if not rule_set.leaves_dead_stones:
        flags.append("--capture-all-dead")
    return flags


def gnugo(rules: Rules, options: Options) -> Program:
    _require("gnugo", rules, ["go"])
    path = _executable(
        "gnugo", "FUPAN_GNUGO", options, "install GNU Go (apt install gnugo, or brew install gnu-go)"
    )
    level = str(options.integer("level", 10, 0, 20))
    our_rules = _gnugo_rules(rules.rule_set)
    command = [path, "--mode", "gtp", *our_rules, "--level", level, "--seed", "{seed}"]
    return Program(command, knows_rule_set=True)


def _katago_config() -> Path:
    path = cache_folder() / "katago.cfg"
    if not path.exists() or path.read_text() != KATAGO_CONFIG:
        write_atomically(path, KATAGO_CONFIG)
    return path


def katago(rules: Rules, options: Options) -> Program:
    _require("katago", rules, ["go"])
    path = _executable("katago", "FUPAN_KATAGO", options, "get it from github.com/lightvector/KataGo")
    model = _file("model", "FUPAN_KATAGO_MODEL", options, "download a KataGo network from katagotraining.org")
    visits = options.integer("visits", 99_999_999 if "seconds" in options else 16)
    threads = options.integer("threads", 1)
    limits = f"maxVisits={visits},numSearchThreads={threads}"
    if seconds := options.number("seconds", 0):
        limits += f",maxTime={seconds:g}"
    command = [path, "gtp", "-model", model, "-config", str(_katago_config()), "-override-config", limits]
    return Program(command, greeting=[f"kata-set-rules {rules.rule_set}"], knows_rule_set=True)


def mohex(rules: Rules, options: Options) -> Program:
    _require("mohex", rules, ["hex"], range(14))
    path = _executable(
        "mohex", "FUPAN_MOHEX", options, "build it from github.com/cgao3/benzene-vanilla-cmake"
    )
    default_seconds = 3600 if "sims" in options else 1  # Time is not to cut the simulations short.
    seconds = options.number("seconds", default_seconds, 0.01)
    limits = {
        "max_time": f"{seconds:g}",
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
    level = options.integer("level", 3, 1, 5)
    book = options.integer("book", 0, 0, 5)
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
    "gnugo": gnugo,
    "katago": katago,
    "mohex": mohex,
    "rhino": rhino,
    "ludii": ludii,
}
