"""A run's model as a file that KataGo loads."""

import hashlib
import re
from pathlib import Path

from fupan.engine.inference import Model
from fupan.engine.katago import NetworkFile, read_network
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically

ENDINGS = (".bin.gz", ".txt.gz")
LONGEST_NAME = 96
"""KataGo refuses a longer one."""
TUNED = re.compile(r"-fupan-[0-9a-f]{8}$")
"""How the name of a network ends once it has been trained here."""


def is_katago(model: Model) -> bool:
    return model.info.network.get("kind") == "katago"


def file_of(model: Model) -> NetworkFile:
    """The network in a model that is, or began as, one of KataGo's. It has no regret heads."""
    from fupan.engine.katago.graph import arrays_in  # which takes a while to import

    file = NetworkFile(model.info.network["layout"], arrays_in(model.content))
    return file.renamed(model.info.training["name"])


def tuned_name(file: NetworkFile) -> str:
    """Its ancestor's name, with an ending that no other weights have."""
    digest = hashlib.sha256()
    for array in file.arrays:
        digest.update(array.tobytes())
    ending = f"-fupan-{digest.hexdigest()[:8]}"
    return TUNED.sub("", file.name)[: LONGEST_NAME - len(ending)] + ending


def is_meant_for_katago(out: Path) -> bool:
    return out.name.lower().endswith(ENDINGS)


def write_for_katago(model: Model, out: Path, parent_fingerprint: str) -> None:
    """It replaces only an earlier export of a trained network, and never the run's own parent."""
    if out.exists() and not _is_replaceable(out, parent_fingerprint):
        raise FupanError(f"{out} exists and may be an original, so it stays; choose another file")
    write_atomically(out, file_of(model).to_bytes(text=out.name.lower().endswith(".txt.gz")))


def _is_replaceable(path: Path, parent_fingerprint: str) -> bool:
    try:
        name = read_network(path).name
    except (FupanError, OSError):
        return False
    is_the_parent = hashlib.sha256(path.read_bytes()).hexdigest().startswith(parent_fingerprint)
    return TUNED.search(name) is not None and not is_the_parent
