"""The regret buffer as game records."""

from pathlib import Path

import numpy as np

from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import to_sgf
from fupan.engine.system.errors import FupanError, printable
from fupan.engine.system.files import claim_empty_folder, write_atomically
from fupan.engine.system.plugins import names_a_file, short_name
from fupan.tools.reviews.task_states import write_task_states
from fupan.trainer.config.loading import with_own_code
from fupan.trainer.config.request import contrast
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.buffer import Entry
from fupan.trainer.control.sgf_openings import DUMP_NAME
from fupan.trainer.runs.run import Run
from fupan.trainer.workers.worker import stored_entries


def _comment(entry: Entry, evaluator: NetworkEvaluator, simulations: int) -> str:
    position = entry.opening.position()
    thinker = Thinker(position.rules, evaluator, np.random.default_rng(0))
    name = position.rules.format_move
    thinker.search(position, simulations)
    lines = [
        f"Regret {entry.regret:.3f} ({entry.first_regret:.3f} on entering the buffer).",
        f"Replayed {entry.replays} times.",
        f"The search's view, for {COLOUR_NAMES[position.to_move]}:",
    ]
    for each in thinker.candidates(5):
        line = " ".join(map(name, each.line[:8]))
        lines.append(f"{name(each.move)}: win rate {each.winrate:.0%}, {each.visits} visits, line {line}")
    return "\n".join(lines)


def _highest(run: Run, settings: Settings, top: int) -> list[Entry]:
    """Distinct states on one size of board: the game's own, once the run has got there."""
    size = settings.game.size
    entries = [entry for buffer in stored_entries(run, settings) for entry in buffer]
    if not settings.game.is_task:
        entries = [
            entry for entry in entries if not entry.opening.position().in_cleanup
        ]  # A record has none.
    if not entries:
        raise FupanError(f"the regret buffer of {run.path} is still empty")
    entries.sort(key=lambda entry: (entry.opening.size != size, -entry.regret))
    distinct: dict[str, Entry] = {}
    for entry in entries:
        if entry.opening.size == entries[0].opening.size:
            distinct.setdefault(entry.opening.key(), entry)
    return list(distinct.values())[:top]


def _with_its_method(run: Run, method: str | None) -> Settings:
    """Only a user's own method can read its buffer, and they must name its file."""
    settings = run.settings_at(run.last_iteration())
    stored = settings.control.method
    if method is None and names_a_file(stored):
        shown = printable(stored)
        raise FupanError(f"{shown} runs only when you name it; pass --method {shown}, with the file's folder")
    if method is not None and short_name(method) != stored:
        raise FupanError(f"{run.path} was trained with control.method = {contrast(stored, method)}")
    return with_own_code(settings, {"control.method": method})


def write_regrets(
    run: Path | str, out: Path | str, top: int = 20, simulations: int = 400, *, method: str | None = None
) -> dict[Path, float]:
    """Write the `top` states of all the workers' buffers, highest first. Returns each file's regret.

    `method` is the run's own `FILE.py:NAME`, if it has one.
    """
    source = Run(run)
    out = Path(out)
    settings = _with_its_method(source, method)
    if not settings.method.has_buffer:
        name = settings.control.method
        raise FupanError(f"{run} was trained with control.method = {name}, which keeps no regret buffer")
    chosen = _highest(source, settings, top)
    if settings.game.is_task:
        return write_task_states(chosen, settings.task_played, out)
    evaluator = evaluator_for(Model.load(source.path))
    claim_empty_folder(out)
    written = {}
    for rank, entry in enumerate(chosen, 1):
        comment = _comment(entry, evaluator, simulations)
        sgf = to_sgf(entry.opening.position(), {"GN": DUMP_NAME.format(entry.regret)}, comment)
        path = out / f"regret-{rank:03}.sgf"
        write_atomically(path, sgf)
        written[path] = entry.regret
    return written
