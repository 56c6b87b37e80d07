"""A network's evaluations, keyed on its input, so that a position met again costs nothing."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games.game import side
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

CACHED = -1


class Cache(NamedTuple):
    """A new entry takes the place of whatever had its slot. With no entries, nothing is remembered."""

    keys: Array  # [entries]
    evaluations: Evaluation  # of [entries], turned as the network sees the board
    salts: Array  # [bytes of an input]; a key is the sum of those bytes, each times its salt

    @classmethod
    def allocate(cls, input_bytes: int, moves: int, budget: int) -> Self:
        """`budget` is in bytes."""
        entries = budget // (4 * moves + 24)
        salts = np.random.default_rng(0).integers(-1 << 63, 1 << 63, input_bytes)
        return cls(np.zeros(entries, np.int64), Evaluation.blank(entries, moves), salts)


class Lookup(NamedTuple):
    """Where each of a batch of states gets its evaluation from. All are [states]."""

    keys: Array
    sources: Array  # a row of the batch that goes to the network, or CACHED
    missing_keys: Array  # those of that batch

    @classmethod
    def allocate(cls, count: int) -> Self:
        return cls(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64))


@inner
def _slot(cache: Cache, key: int) -> int:
    return (key >> 32) % len(cache.keys)


@inner
def _key(cache: Cache, inputs: Array) -> int:
    key = 1
    for index in range(len(inputs)):
        key += inputs[index] * cache.salts[index]
    return key


@compiled
def look_up(cache: Cache, inputs: Array, lookup: Lookup) -> int:
    """Move the distinct `inputs` [states, bytes] that the cache lacks to the front, and count them."""
    missing = 0
    for row in range(len(inputs)):
        source = missing
        if len(cache.keys):
            key = _key(cache, inputs[row])
            lookup.keys[row] = key
            if cache.keys[_slot(cache, key)] == key:
                source = CACHED
            else:
                lookup.missing_keys[missing] = key
                source = 0
                while lookup.missing_keys[source] != key:
                    source += 1
        lookup.sources[row] = source
        if source == missing:
            if missing != row:
                _copy_bytes(inputs[row], inputs[missing])
            missing += 1
    return missing


@inner
def _copy_bytes(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner
def _copy(source: Evaluation, source_row: int, target: Evaluation, target_row: int, view: Array) -> None:
    for move in range(len(view)):
        target.logits[target_row, move] = source.logits[source_row, view[move]]
    target.value[target_row] = source.value[source_row]
    target.score[target_row] = source.score[source_row]
    target.rank[target_row] = source.rank[source_row]
    target.regret[target_row] = source.regret[source_row]


@compiled
def answer(
    cache: Cache, lookup: Lookup, states: Array, views: Array, fresh: Evaluation, result: Evaluation
) -> None:
    """Fill `result` from the cache and from the network's `fresh` evaluations, and remember those.

    `views` is [side to move, moves], and Black's is the board as it is.
    """
    for row in range(len(states)):
        view = views[side(states[row].to_move)]
        if lookup.sources[row] == CACHED:
            _copy(cache.evaluations, _slot(cache, lookup.keys[row]), result, row, view)
        else:
            _copy(fresh, lookup.sources[row], result, row, view)
    if len(cache.keys):
        for row in range(len(fresh.value)):
            slot = _slot(cache, lookup.missing_keys[row])
            cache.keys[slot] = lookup.missing_keys[row]
            _copy(fresh, row, cache.evaluations, slot, views[0])
