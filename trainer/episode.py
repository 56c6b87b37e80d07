"""A self-play game, with what the search thought at each move."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self
from zipfile import BadZipFile

import numpy as np

from fupan.engine.compiler import Array
from fupan.engine.errors import FupanError
from fupan.engine.position import Position
from fupan.engine.rules import Rules


class Opening(NamedTuple):
    """A position as its moves from the start, so that superko and game records come out right."""

    rules: Rules
    moves: tuple[int, ...] = ()

    def position(self) -> Position:
        return Position(self.rules, self.moves)

    def to_json(self) -> list[Any]:
        return [self.rules.name, self.rules.size, self.rules.komi, self.rules.swap, self.moves]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Self:
        return cls(Rules(*stored[:4]), tuple(stored[4]))


class Sighting(NamedTuple):
    """The node of one search tree that search control scored highest."""

    ply: int
    """The length of the game when the tree was searched."""
    line: tuple[int, ...]
    """From the tree's root to the node."""
    score: float
    estimate: float
    """The regret value head's."""


STEP = np.dtype(
    [
        ("move", np.int16),
        ("full", np.bool_),  # whether the search was a full one, and so gives a training sample
        ("value", np.float32),  # V_selected, for the mover
        ("rank", np.float32),  # the two regret heads, at the root
        ("estimate", np.float32),
    ]
)


@dataclass
class Episode:
    opening: Opening
    restarted: bool
    """Whether search control chose the opening."""
    steps: Array
    """[moves after the opening] of STEP."""
    policies: Array
    """[moves after the opening, moves], float16: the search's targets."""
    sightings: list[Sighting] = field(default_factory=list)
    """Kept only until search control has seen the finished game."""
    score: float | None = None
    """Black's lead at the end; None while the game goes on."""

    @classmethod
    def begin(cls, opening: Opening, restarted: bool) -> Self:
        return cls(opening, restarted, np.empty(0, STEP), np.empty((0, opening.rules.points + 1), np.float16))

    def add(self, step: Array, policy: Array) -> None:
        """Append one row to `steps` and one to `policies`."""
        self.steps = np.concatenate([self.steps, step], dtype=STEP)
        self.policies = np.concatenate([self.policies, policy])

    @property
    def moves(self) -> tuple[int, ...]:
        """The whole game, opening included."""
        return (*self.opening.moves, *self.steps["move"].tolist())

    def seen(self, sighting: Sighting) -> Opening:
        return Opening(self.opening.rules, self.moves[: sighting.ply] + sighting.line)

    def final_leads(self) -> Array:
        """[steps]: the final score from the side of each step's mover."""
        assert self.score is not None
        plies = len(self.opening.moves) + np.arange(len(self.steps))
        return np.where(plies % 2 == 0, self.score, -self.score)

    def regrets(self) -> Array:
        return regret(self.steps["value"], np.sign(self.final_leads()))


def regret(values: Array, outcomes: Array) -> Array:
    """The mean of (V_selected − z)² from each move to the last (RGSC, Eq. 2). All are [moves]."""
    errors = (values - outcomes) ** 2
    return np.asarray(errors[::-1].cumsum()[::-1] / np.arange(len(errors), 0, -1))


def td_returns(values: Array, outcomes: Array, weight: float) -> Array:
    """TD(λ) targets: a move's V_selected mixed with, at `weight`, the next one's target. All are [moves]."""
    returns, later = np.empty(len(values)), outcomes[-1]
    for step in reversed(range(len(values))):
        returns[step] = (1 - weight) * values[step] + weight * later
        later = -returns[step]
    return returns


def pack(episodes: Sequence[Episode], notes: Any = None) -> bytes:
    """An .npz file of `episodes` and of any JSON `notes`."""
    games = [
        [game.opening.to_json(), game.restarted, len(game.steps), game.sightings, game.score]
        for game in episodes
    ]
    file = io.BytesIO()
    np.savez(
        file,
        index=np.frombuffer(json.dumps({"games": games, "notes": notes}).encode(), np.uint8),
        steps=np.concatenate([np.empty(0, STEP), *(game.steps for game in episodes)]),
        policies=np.concatenate([np.empty(0, np.float16), *(game.policies.ravel() for game in episodes)]),
    )
    return file.getvalue()


def unpack(content: bytes, name: str = "a worker's checkpoint") -> tuple[list[Episode], Any]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            index, steps, policies = json.loads(file["index"].tobytes()), file["steps"], file["policies"]
    except (BadZipFile, EOFError, KeyError, ValueError) as error:
        raise FupanError(f"{name} is damaged: {error}") from error
    episodes = []
    for stored, restarted, length, seen, score in index["games"]:
        opening = Opening.from_json(stored)
        width = opening.rules.points + 1
        sightings = [Sighting(ply, tuple(line), *rest) for ply, line, *rest in seen]
        rows = policies[: length * width].reshape(length, width)
        episodes.append(Episode(opening, restarted, steps[:length], rows, sightings, score))
        steps, policies = steps[length:], policies[length * width :]
    return episodes, index["notes"]
