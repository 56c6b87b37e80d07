"""A run's self-play, for other programs: as SGF, or as NumPy's arrays."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.records import to_sgf
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.trainer.data.games import Episode
from fupan.trainer.runs.arrays import replay_arrays, stored_games
from fupan.trainer.runs.run import Run


def write_games(run: Path | str, out: Path | str, iterations: Sequence[int] = ()) -> int:
    """Write the games of `iterations`, or of the replay window, to a new .sgf or .npz. Returns how many."""
    source = Run(run)
    out = Path(out)
    suffix = out.suffix.lower()
    if suffix not in (".sgf", ".npz"):
        raise FupanError(f"{out} should end in .sgf for game records, or in .npz for arrays")
    if out.exists():
        raise FupanError(f"{out} exists; choose another file")
    if suffix == ".npz":
        arrays: dict[str, Any] = replay_arrays(source, iterations)
        file = io.BytesIO()
        np.savez_compressed(file, **arrays)
        write_atomically(out, file.getvalue())
        return int(arrays["game"][-1]) + 1
    if source.settings.game.is_task:
        raise FupanError(f"{source.settings.game.name} has no game records; write its arrays to an .npz file")
    games = stored_games(source, iterations)
    write_atomically(out, "".join(_record(cast(Episode, game), iteration) for iteration, game in games))
    return len(games)


def _record(game: Episode, iteration: int) -> str:
    """It ends where people would stop, and has the result of any cleanup that self-play went on to."""
    position = Position(game.opening.rules)
    for move in game.moves:
        if not position.over:
            position.force(move, position.to_move)
    result = Position.from_legal_moves(game.opening.rules, game.moves).result()
    origin = "Search control restarted it" if game.restarted else "The model played"
    properties = {
        "GN": f"Iteration {iteration}",
        "RE": result,
        "GC": f"{origin} from move {game.opening.ply + 1}.",
    }
    return to_sgf(position, properties)
