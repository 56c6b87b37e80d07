"""How far Fupan's `kata-raw-nn 0` is from KataGo's, with one network, on positions from a folder of records.

python benchmarks/katago_agreement.py KATAGO NETWORK FOLDER COUNT [--backend onnxruntime]

Both are driven by GTP. Each position gets one of the rule sets in turn. Rare positions are sought out: every
size in the folder, handicaps, kos, ladders and passes. Records that set up white stones are left out.
"""

import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from fupan.engine import Position, read_records
from fupan.engine.encoders import katago
from fupan.engine.games.game import WHITE
from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.records import record_files
from fupan.engine.system.arrays import Array
from fupan.gtp import GtpClient
from fupan.tools.arena.engines import KATAGO_CONFIG

RULE_SETS = (
    "chinese",
    "japanese",
    "tromp-taylor",
    "aga",
    "new-zealand",
    "stone-scoring",
    "chinese-ogs",
    "aga-button",
    "koPOSITIONALscoreAREAtaxNONEsui0",  # Fupan's default
)
QUANTITIES = {
    "policy": ("policy", "policyPass"),
    "win rate": ("whiteWin", "whiteLoss", "noResult"),
    "lead": ("whiteLead",),
    "ownership": ("whiteOwnership",),
}
"""What is compared, and its keys in the answer."""

Answer = dict[str, Array]


class Case(NamedTuple):
    """The position after some of a game's moves."""

    game: Position
    moves: int
    traits: frozenset[str]

    def commands(self, rule_set: str) -> Iterator[str]:
        rules = self.game.rules
        yield f"boardsize {rules.gtp_size}"
        yield "clear_board"
        yield f"kata-set-rules {rule_set}"
        yield f"komi {round(2 * rules.komi) / 2}"
        if self.game.setup is not None:
            yield "set_free_handicap " + " ".join(map(rules.format_move, np.flatnonzero(self.game.setup)))
        for ply in range(self.moves):
            yield f"play {COLOUR_NAMES[self.game.colours[ply]]} {rules.format_move(self.game.moves[ply])}"


def traits_of(position: Position) -> frozenset[str]:
    planes = katago.ENCODER.encode(position.state)[0]
    present = {
        f"size {position.rules.size!s:>2}": True,
        "handicap": position.state["handicap"][0] >= 2,
        "ko": planes[katago.KO_BANNED].any(),
        "ladder": planes[katago.LADDER_MOVES].any(),
        "pass": position.rules.extra in position.moves[-katago.RECENT_MOVES :],
    }
    return frozenset(trait for trait, holds in present.items() if holds)


def cases_in(game: Position) -> Iterator[Case]:
    position = (
        Position(game.rules) if game.setup is None else Position.from_stones(game.rules, game.setup, WHITE)
    )
    for move, colour in zip(game.moves, game.colours, strict=True):
        position.force(move, colour)
        yield Case(game, len(position.moves), traits_of(position))


def games_in(folder: Path) -> Iterator[Position]:
    for path in record_files(folder):
        for record in read_records(path):
            game = record.final
            if game.rules.name == "go" and (game.setup is None or WHITE not in game.setup):
                yield game


def choose_cases(games: Iterable[Position], count: int) -> list[Case]:
    """Draw a position with a rare trait and one from all of them by turns, with none twice."""
    cases = [case for game in games for case in cases_in(game)]
    if len(cases) < count:
        raise click.UsageError(f"the games have only {len(cases)} positions")
    order = np.random.default_rng(0).permutation(len(cases)).tolist()
    traits = sorted({trait for case in cases for trait in case.traits})
    having = {trait: iter([index for index in order if trait in cases[index].traits]) for trait in traits}
    sizes = cycle(trait for trait in traits if trait.startswith("size"))
    others = cycle(trait for trait in traits if not trait.startswith("size"))
    anything = iter(order)
    chosen: set[int] = set()
    for kind in cycle([sizes, others, iter(())]):
        pool = having.get(next(kind, ""), anything)
        index = next((index for index in pool if index not in chosen), None)
        if index is not None:
            chosen.add(index)
        if len(chosen) == count:
            break
    # A change of size costs either engine a while.
    return sorted((cases[index] for index in sorted(chosen)), key=lambda case: case.game.rules.size)


def parse_answer(text: str) -> Answer:
    """The numbers after each key. An illegal move's NAN becomes -1, so that a dispute about it shows."""
    numbers: dict[str, list[float]] = defaultdict(list)
    key = ""
    for word in text.replace("NAN", "-1").split():
        if word[0].isalpha():
            key = word
        else:
            numbers[key].append(float(word))
    return {key: np.array(values) for key, values in numbers.items()}


def raw_outputs(engine: GtpClient, case: Case, rule_set: str, symmetry: int = 0) -> Answer:
    for command in case.commands(rule_set):
        engine.ask(command)
    return parse_answer(engine.ask(f"kata-raw-nn {symmetry}"))


def largest_errors(ours: GtpClient, theirs: GtpClient, cases: Sequence[Case]) -> dict[str, tuple[float, str]]:
    """For each quantity, the error and the commands that lead to it."""
    largest = dict.fromkeys(QUANTITIES, (0.0, ""))
    for case, rule_set in zip(cases, cycle(RULE_SETS)):
        found = raw_outputs(ours, case, rule_set)
        expected = raw_outputs(theirs, case, rule_set)
        for quantity, keys in QUANTITIES.items():
            error = max(float(np.abs(found[key] - expected[key]).max()) for key in keys)
            largest[quantity] = max(largest[quantity], (error, "; ".join(case.commands(rule_set))))
    return largest


def start_katago(program: str, network: str, folder: Path) -> GtpClient:
    """It would mix a fifth of a newer network's optimistic policy into the plain one, which Fupan uses."""
    config = folder / "katago.cfg"
    settings = ["rootPolicyOptimism = 0", "maxVisits = 1", "searchRandSeed = 0", "nnRandomize = false"]
    config.write_text(KATAGO_CONFIG + "\n".join(settings))
    return GtpClient([program, "gtp", "-model", network, "-config", str(config)], timeout=600)


def start_fupan(network: str, backend: str) -> GtpClient:
    options = ["--model", network, "--backend", backend, "--sims", "1"]
    return GtpClient([sys.executable, "-m", "fupan.tools", "gtp", *options], timeout=1800)


@click.command(help=__doc__)
@click.argument("program", metavar="KATAGO")
@click.argument("network", type=click.Path(exists=True, dir_okay=False))
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("count", type=click.IntRange(1))
@click.option("--backend", default="onnxruntime", show_default=True)
@click.option("--worst", is_flag=True, help="Print the commands that lead to each largest error.")
def main(program: str, network: str, folder: Path, count: int, backend: str, worst: bool) -> None:
    cases = choose_cases(games_in(folder), count)
    games = len({id(case.game) for case in cases})
    print(f"{count} positions of {games} games, under {min(count, len(RULE_SETS))} rule sets")
    traits = Counter(trait for case in cases for trait in case.traits)
    print(", ".join(f"{trait}: {traits[trait]}" for trait in sorted(traits)), flush=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        start_katago(program, network, Path(scratch)) as theirs,
        start_fupan(network, backend) as ours,
    ):
        for quantity, (error, commands) in largest_errors(ours, theirs, cases).items():
            print(f"largest error of {quantity}: {error:.6f}" + (f" after {commands}" if worst else ""))


if __name__ == "__main__":
    main()
