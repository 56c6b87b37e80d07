"""The player's problems, in RGSC's buffer, and the file that keeps them.

Here a problem's regret is what it costs the player, in units of the least mistake.
"""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self, cast

import numpy as np
from platformdirs import user_data_path

from fupan.engine.system.errors import FupanError, first_line, printable
from fupan.engine.system.files import decode_text, locked, write_atomically
from fupan.tools.drills.problems import Problem
from fupan.trainer.control.buffer import Entry, RegretBuffer, moving_average, restart_probabilities

DECK_FORMAT = 1
CAPACITY = 200
HIGHEST_REGRET = 7.5
"""So that one disaster does not crowd out all else, and four right answers master any problem."""
MASTERED = 0.5
AVERAGING = 0.5
TEMPERATURE = 1.0


def default_deck() -> Path:
    return user_data_path("fupan") / "deck.json"


class Deck:
    """Every change is saved at once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.buffer = RegretBuffer(CAPACITY)
        self.studied: list[str] = []
        """A digest of each game and side whose mistakes have been looked for."""
        self.mastered = 0
        if path.exists():
            self._load()

    @classmethod
    @contextmanager
    def opened(cls, path: Path) -> Iterator[Self]:
        """For one process at a time."""
        with locked(path.with_name(f"{path.name}.lock"), f"another drill is using {path}"):
            yield cls(path)

    def _load(self) -> None:
        try:
            stored = json.loads(decode_text(self.path.read_bytes()))
            if stored["format"] > DECK_FORMAT:
                raise FupanError(f"{self.path} has deck format {stored['format']}; upgrade Fupan to read it")
            entries = [Entry(**each | {"opening": Problem(**each["opening"])}) for each in stored["problems"]]
            self.buffer.capacity = max(CAPACITY, len(entries))
            for entry in entries:
                entry.regret = float(entry.regret)
                self.buffer.offer(entry)
            self.studied = list(stored["studied"])
            self.mastered = int(stored["mastered"])
        except (KeyError, TypeError, ValueError) as error:
            raise FupanError(
                f"{self.path} is damaged, or is no deck ({first_line(error)}); it is left as it is"
            ) from error

    def _save(self) -> None:
        stored = {
            "format": DECK_FORMAT,
            "mastered": self.mastered,
            "studied": self.studied,
            "problems": [entry.to_json() for entry in self.buffer.entries.values()],
        }
        write_atomically(self.path, json.dumps(stored, indent=1))

    @property
    def problems(self) -> list[Problem]:
        """The highest regret first."""
        return [
            entry.opening for entry in sorted(self.buffer.entries.values(), key=lambda entry: -entry.regret)
        ]

    def add(self, mistakes: Collection[tuple[Problem, float]], studied: Collection[str] = ()) -> None:
        """Each problem with its regret."""
        for problem, regret in mistakes:
            regret = min(regret, HIGHEST_REGRET)
            self.buffer.offer(Entry(problem, regret, regret))
        self.studied += studied
        self._save()

    def draw(self, among: Collection[Problem], rng: np.random.Generator) -> Problem | None:
        """One of those that are still in the deck, with a chance that grows with its regret."""
        entries = [self.buffer.entries[each.key()] for each in among if each.key() in self.buffer.entries]
        if not entries:
            return None
        chances = restart_probabilities(np.array([entry.regret for entry in entries]), TEMPERATURE)
        return cast(Problem, entries[rng.choice(len(entries), p=chances)].opening)

    def record_answer(self, problem: Problem, is_right: bool) -> bool:
        """A right answer halves its regret, and a wrong one restores it. Returns whether it is mastered."""
        entry = self.buffer.entries[problem.key()]
        entry.replays += 1
        entry.regret = moving_average(entry.regret, 0, AVERAGING) if is_right else entry.first_regret
        is_mastered = entry.regret < MASTERED
        if is_mastered:
            del self.buffer.entries[problem.key()]
            self.mastered += 1
        self._save()
        return is_mastered

    def describe(self) -> str:
        place = printable(str(self.path))
        return f"Problems in {place}: {len(self.buffer.entries)}. Mastered so far: {self.mastered}."

    def as_sgf(self) -> str:
        """A collection of problems."""
        return "".join(problem.as_sgf_problem().serialise() for problem in self.problems)
