"""An episode as an animated GIF."""

import io
from pathlib import Path

from PIL import Image

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.engine.tasks import Environment

MOST_PICTURES = 1500
LONGEST_SIDE = 320
SHORTEST_MILLISECONDS = 20
"""Browsers slow down a GIF whose pictures follow each other faster."""


class Film:
    """The pictures of an episode so far, and the file that they are for."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".gif":
            raise FupanError(f"the film's name must end in .gif, and {path} does not")
        self._path = path
        self._pictures: list[Image.Image] = []

    def take_picture(self, environment: Environment) -> None:
        if len(self._pictures) < MOST_PICTURES:
            picture = Image.fromarray(environment.picture())
            picture.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
            self._pictures.append(picture)

    def save(self, steps_per_second: float) -> None:
        milliseconds = max(SHORTEST_MILLISECONDS, round(1000 / steps_per_second))
        first, *rest = self._pictures
        gif = io.BytesIO()
        first.save(gif, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
        write_atomically(self._path, gif.getvalue())
