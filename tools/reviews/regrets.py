"""The regret buffer as game records."""

from pathlib import Path

import numpy as np

from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import to_sgf
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import claim_empty_folder, write_atomically
from fupan.trainer.control.buffer import Entry
from fupan.trainer.control.sgf_openings import DUMP_NAME
from fupan.trainer.runs.run import Run
from fupan.trainer.workers.worker import stored_entries


def _comment(entry: Entry, evaluator: NetworkEvaluator, simulations: int) -> str:
    position = entry.opening.position()
    thinker, name = Thinker(position.rules, evaluator, np.random.default_rng(0)), position.rules.format_move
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


def write_regrets(
    run: Path | str, out: Path | str, top: int = 20, simulations: int = 400
) -> dict[Path, float]:
    """Write the `top` states of all the workers' buffers, highest first. Returns each file's regret."""
    source, out = Run(run), Path(out)
    if (method := source.settings.control.method) != "rgsc":
        raise FupanError(f"{run} was trained with control.method = {method}, which keeps no regret buffer")
    size = source.settings.game.rules.size
    entries = [entry for snapshot in source.checkpoint().workers for entry in stored_entries(snapshot)]
    distinct: dict[str, Entry] = {}
    # The game's own size comes first, since the buffers of the smaller first boards are stale.
    for entry in sorted(entries, key=lambda entry: (entry.opening.rules.size != size, -entry.regret)):
        distinct.setdefault(entry.opening.position().key(), entry)
    if not distinct:
        raise FupanError(f"the regret buffer of {run} is still empty")
    size = next(iter(distinct.values())).opening.rules.size
    chosen = [entry for entry in distinct.values() if entry.opening.rules.size == size][:top]
    evaluator = evaluator_for(Model.load(source.path))
    claim_empty_folder(out)
    written = {}
    for rank, entry in enumerate(chosen, 1):
        sgf = to_sgf(
            entry.opening.position(),
            {"GN": DUMP_NAME.format(entry.regret)},
            _comment(entry, evaluator, simulations),
        )
        write_atomically(path := out / f"regret-{rank:03}.sgf", sgf)
        written[path] = entry.regret
    return written
