"""A position of a model's own game, with all that has been thought of it so far."""

from collections.abc import Iterable
from typing import NamedTuple

from fupan.engine.games.position import Position
from fupan.engine.games.symmetry import IDENTITY, views
from fupan.trainer.data.games import Opening


class View(NamedTuple):
    """Of a position, for its side to move."""

    simulations: int
    """0 for the network alone."""
    value: float
    score: float
    line: list[int]
    """The best move, and whatever is known of the play after it."""

    @property
    def winrate(self) -> float:
        return (self.value + 1) / 2

    @property
    def thinker(self) -> str:
        return f"{self.simulations:,} simulations" if self.simulations else "The network alone"


class Suspect(NamedTuple):
    """The network may be wrong about it, and so may the search that played the game."""

    game: int
    opening: Opening
    network: View
    shallow: View
    truth: View
    """The best that is known: at first what the game's next moves showed, and later a deeper search."""

    @property
    def regret(self) -> float:
        """The mean of the two squared errors, so that an error which a search shares counts double."""
        return sum((view.value - self.truth.value) ** 2 for view in (self.network, self.shallow)) / 2


def _key_under_symmetry(position: Position) -> tuple[int, bytes]:
    rules = position.rules
    stones = position.stones().ravel()
    turns = views(rules.numbers)[:, IDENTITY, : rules.points]
    images = (stones[turns[symmetry]].tobytes() for symmetry in rules.game.symmetries)
    return position.to_move, min(images)


def worst_first(suspects: Iterable[Suspect]) -> list[Suspect]:
    return sorted(suspects, key=lambda suspect: -suspect.regret)


def distinct(suspects: Iterable[Suspect], spacing: int, most: int) -> list[Suspect]:
    """The worst that mirror no other, and are at least `spacing` moves from any other of their game."""
    kept: dict[tuple[int, bytes], Suspect] = {}
    plies: dict[int, list[int]] = {}
    for suspect in worst_first(suspects):
        ply = suspect.opening.ply
        taken = plies.setdefault(suspect.game, [])
        if len(kept) < most and all(abs(ply - other) >= spacing for other in taken):
            kept.setdefault(_key_under_symmetry(suspect.opening.position()), suspect)
            taken.append(ply)
    return list(kept.values())
