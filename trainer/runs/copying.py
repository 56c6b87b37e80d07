"""Copying a run as of its newest iteration, even while it trains on."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from fupan.engine.system.files import write_atomically
from fupan.trainer.runs.run import Run

NUMBERED_FOLDERS = ("checkpoints", "replay", "models", "buffer")
"""Those that are thinned soonest come first."""


def copy_as_branch(source: Run, path: Path) -> Run:
    history = source.metrics()
    last = len(history)
    for folder in NUMBERED_FOLDERS:
        (path / folder).mkdir(parents=True)
        for iteration, file in sorted(source.numbered_files(folder).items()):
            if iteration <= last:
                with suppress(FileNotFoundError):  # The source has thinned it meanwhile.
                    shutil.copyfile(file, path / folder / file.name)
    for file in (source.path / "settings.toml", source.parent_path, source.anchor_path):
        if file.exists():
            shutil.copyfile(file, path / file.name)
    write_atomically(path / "metrics.jsonl", "".join(json.dumps(line) + "\n" for line in history))
    header = source.header | {
        "changes": [change._asdict() for change in source.changes() if change.iteration <= last],
        "branch": {"of": source.path.resolve().name, "iteration": last},
    }
    write_atomically(path / "run.json", json.dumps(header) + "\n")
    copy = Run(path)
    copy.checkpoint()
    return copy
