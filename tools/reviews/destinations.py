"""Where reviews are written. The only files that they replace are earlier reviews."""

import logging
import os
from pathlib import Path

from fupan.engine.records import record_files
from fupan.engine.system.errors import FupanError
from fupan.tools.reviews.annotating import MARK
from fupan.tools.reviews.page import GENERATOR

log = logging.getLogger(__name__)

ENDING = "-review.sgf"
FOLDER = "reviews"


def default_destination(path: Path) -> Path:
    """Beside a file or within a folder, if that can be written to, and otherwise in the working folder."""
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises on a long name, such as a record given in its place)
        return path / FOLDER if os.access(path, os.W_OK) else Path(FOLDER)
    if not os.path.isfile(path):  # noqa: PTH113
        return Path(f"game{ENDING}")
    name = (path.stem if path.suffix.lower() == ".sgf" else path.name) + ENDING
    return path.with_name(name) if os.access(path.parent, os.W_OK) else Path(name)


def files_and_destinations(folder: Path, out: Path) -> list[tuple[Path, Path]]:
    """Reviews that lie among the files, in `out` or beside their games, are not reviewed again."""
    is_within = folder.resolve() in out.resolve().parents
    pairs = []
    for file in record_files(folder):
        if is_within and out.resolve() in file.resolve().parents:
            continue
        if not (file.name.endswith(ENDING) and is_review(file)):
            # Another suffix stays in the name, so that a.gib and a.sgf get different reviews.
            name = file.name if file.suffix.lower() == ".sgf" else f"{file.name}.sgf"
            pairs.append((file, out / file.relative_to(folder).with_name(name)))
    return pairs


def check_may_replace(out: Path, original: Path) -> None:
    if not out.exists():
        return
    is_the_original = os.path.exists(original) and out.samefile(original)  # noqa: PTH110
    if out.is_dir() or is_the_original or not is_review(out):
        raise FupanError(f"{out} exists and is not an earlier review of another file; choose another name")


def is_review(path: Path) -> bool:
    return MARK.encode() in path.read_bytes().replace(b"\n", b"")  # A line may have been wrapped in the mark.


def page_destination(out: Path, game: int) -> Path | None:
    """Beside the review `out`, for that game of its file, from 1. None if some other file is there."""
    stem = out.stem if out.suffix.lower() != ".html" else out.name
    page = out.with_name(f"{stem}.html" if game == 1 else f"{stem}-game-{game}.html")
    if page.exists() and (page.is_dir() or GENERATOR.encode() not in page.read_bytes()):
        log.warning("%s is not an earlier review, so no page is written", page)
        return None
    return page
