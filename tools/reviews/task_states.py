"""A task's regret buffer as files: each state's facts, and its picture."""

import io
import json
import logging
from pathlib import Path

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import claim_empty_folder, write_atomically
from fupan.engine.tasks import Environment, Task
from fupan.trainer.control.buffer import Entry

log = logging.getLogger(__name__)


def write_task_states(entries: list[Entry], task: Task, out: Path) -> dict[Path, float]:
    """Returns the regret in each JSON file. The pictures are beside them."""
    environment = task.open(pictures=True)
    claim_empty_folder(out)
    written = {}
    can_draw = True
    for rank, entry in enumerate(entries, 1):
        path = out / f"regret-{rank:03}.json"
        write_atomically(path, json.dumps({"task": task.name} | entry.to_json(), indent=2) + "\n")
        written[path] = entry.regret
        environment.restore(entry.opening.saved)
        can_draw = can_draw and _draw(environment, path.with_suffix(".png"))
    return written


def _draw(environment: Environment, path: Path) -> bool:
    from PIL import Image

    try:
        picture = environment.picture()
    except FupanError as error:
        log.warning("%s; writing no pictures", error)
        return False
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "PNG")
    write_atomically(path, file.getvalue())
    return True
