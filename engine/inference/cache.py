"""A network's verdicts, keyed on its input, so that a position met again costs no evaluation."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import Game, fill
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

KNOWN = -1


class Cache(NamedTuple):
    """A new entry takes the place of whatever had its slot. With no entries, nothing is remembered."""

    keys: Array  # [entries]
    verdicts: Evaluation  # of [entries], turned as the network sees the board
    salts: Array  # [planes, points]

    @classmethod
    def allocate(cls, game: Game, size: int, budget: int) -> Self:
        """`budget` is in bytes."""
        entries = budget // (4 * game.moves(size) + 24)
        salts = np.random.default_rng(0).integers(-1 << 63, 1 << 63, (game.planes, size**2))
        return cls(np.zeros(entries, np.int64), Evaluation.blank(entries, game.moves(size)), salts)


@inner
def _slot(cache: Cache, key: int) -> int:
    return (key >> 32) % len(cache.keys)


@inner
def _copy(source: Evaluation, origin: int, target: Evaluation, row: int, view: Array) -> None:
    for move in range(len(view)):
        target.logits[row, move] = source.logits[origin, view[move]]
    target.value[row], target.score[row] = source.value[origin], source.score[origin]
    target.rank[row], target.regret[row] = source.rank[origin], source.regret[origin]


@compiled
def gather_unknown(
    cache: Cache, states: Array, views: Array, planes: Array, keys: Array, origins: Array
) -> int:
    """Write the planes of the distinct states that the cache lacks, and count them.

    A state's entry in `origins` is its row of `planes`, or KNOWN. `keys` has those rows' keys, and after
    them, from `len(states)` on, the states'.
    """
    count = 0
    for row in range(len(states)):
        for plane in range(planes.shape[1]):
            fill(planes[count, plane], 0)
        dispatch.write_planes(states[row], views[dispatch.orientation(states[row])], planes[count])
        origin, key = count, 1
        if len(cache.keys):
            for plane in range(planes.shape[1]):
                for point in range(planes.shape[2]):
                    key += planes[count, plane, point] * cache.salts[plane, point]
            keys[count] = keys[len(states) + row] = key
            origin = KNOWN if cache.keys[_slot(cache, key)] == key else 0
            while origin != KNOWN and keys[origin] != key:
                origin += 1
        origins[row] = origin
        count += origin == count
    return count


@compiled
def answer(
    cache: Cache,
    states: Array,
    views: Array,
    keys: Array,
    origins: Array,
    fresh: Evaluation,
    result: Evaluation,
) -> None:
    """Fill `result` from the cache and from the network's `fresh` verdicts, and remember those."""
    for row in range(len(states)):
        view = views[dispatch.orientation(states[row])]
        if origins[row] == KNOWN:
            _copy(cache.verdicts, _slot(cache, keys[len(states) + row]), result, row, view)
        else:
            _copy(fresh, origins[row], result, row, view)
    for origin in range(len(fresh.value) if len(cache.keys) else 0):
        slot = _slot(cache, keys[origin])
        cache.keys[slot] = keys[origin]
        _copy(fresh, origin, cache.verdicts, slot, views[0])
