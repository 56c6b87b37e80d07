"""A linear policy's features: patterns of atoms, each of which counts however it is turned or mirrored.

They follow Soemers, Piette and Browne, "Biasing MCTS with Features for General Games" (2019).
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.encoders.atoms import NO_POINT, OFFSETS, REACH, Content, End, atom_of, parts_of
from fupan.engine.games import symmetry
from fupan.engine.games.game import Game
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

FEATURES_VERSION = 1

Pattern = tuple[int, ...]
"""Atoms that must all hold, in order."""
Feature = tuple[Pattern, ...]
"""A pattern in each of its orientations, in order. A move has the feature if any of them matches."""
Turn = dict[tuple[int, int], tuple[int, int]]
"""Where each offset lands."""


def _hexagonal_turns() -> list[Turn]:
    """Six rotations, each with its mirror image."""
    turn = {(down, right): (down, right) for down, right in OFFSETS if abs(down + right) <= REACH}
    turns = []
    for _ in range(6):
        turn = {offset: (down + right, -down) for offset, (down, right) in turn.items()}
        turns += [turn, {offset: (right, down) for offset, (down, right) in turn.items()}]
    return turns


def turns_of(game: Game) -> list[Turn]:
    """All that the grid has, unless the sides play in different directions: then only the game's own."""
    has_directions = game.white_view != symmetry.IDENTITY
    if game.hexagonal and not has_directions:
        return _hexagonal_turns()
    offsets = _hexagonal_turns()[0] if game.hexagonal else OFFSETS
    return [
        {offset: symmetry.turned_step(*offset, each) for offset in offsets}
        for each in (game.symmetries if has_directions else symmetry.ALL)
    ]


def feature_of(pattern: Iterable[int], turns: list[Turn]) -> Feature:
    def turned(atom: int, turn: Turn) -> int:
        if atom == NO_POINT:
            return atom
        end, offset, content = parts_of(atom)
        return atom_of(end, turn[offset], content)

    atoms = set(pattern)
    return tuple(sorted({tuple(sorted(turned(atom, turn) for atom in atoms)) for turn in turns}))


def atomic_features(game: Game) -> list[Feature]:
    """Those that a policy starts with: one atom each."""
    turns = turns_of(game)
    ends = list(End) if game.steps else [End.TARGET]
    atoms = [atom_of(end, offset, content) for end in ends for offset in turns[0] for content in Content]
    return sorted({feature_of([atom], turns) for atom in (*atoms, NO_POINT)})


class FeatureTable(NamedTuple):
    """Features, as compiled code reads them."""

    atoms: Array
    """Those of every pattern, one pattern after another."""
    pattern_starts: Array  # [patterns + 1], in `atoms`
    feature_starts: Array  # [features + 1], among the patterns

    @classmethod
    def of(cls, features: Sequence[Feature]) -> Self:
        patterns = [pattern for feature in features for pattern in feature]
        return cls(
            np.array([atom for pattern in patterns for atom in pattern], np.uint16),
            np.cumsum([0, *map(len, patterns)], dtype=np.uint32),
            np.cumsum([0, *map(len, features)], dtype=np.uint32),
        )

    def matches(self, atoms: Array) -> Array:
        """From [words, ATOMS] to [words × 64, features] of 0 and 1."""
        words = np.empty((len(self.feature_starts) - 1, len(atoms)), "<u8")
        _match_all(self, atoms, words)
        return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").T


@inner
def moves_with(table: FeatureTable, feature: int, atoms: Array) -> np.uint64:
    """The bits of those among one word's moves that have the feature."""
    found = np.uint64(0)
    for pattern in range(table.feature_starts[feature], table.feature_starts[feature + 1]):
        matching = ~np.uint64(0)
        for index in range(table.pattern_starts[pattern], table.pattern_starts[pattern + 1]):
            matching &= atoms[table.atoms[index]]
        found |= matching
    return found


@compiled
def _match_all(table: FeatureTable, atoms: Array, words: Array) -> None:
    for word in range(len(atoms)):
        for feature in range(len(words)):
            words[feature, word] = moves_with(table, feature, atoms[word])
