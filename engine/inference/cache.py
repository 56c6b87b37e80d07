"""A network's evaluations, keyed on its input, so that a position met again costs nothing."""

import threading
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games.game import copy_array, side
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

CACHED = -1


class Table(NamedTuple):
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
    """One batch on its way through the cache."""

    states: Array
    views: Array  # [side to move, moves]; Black's is the board as it is
    sources: Array  # [states]: a row of the batch that goes to the network, or CACHED
    missing_keys: Array  # [states]: those of that batch
    result: Evaluation

    @classmethod
    def allocate(cls, states: Array, views: Array) -> Self:
        count = len(states)
        result = Evaluation.blank(count, views.shape[1])
        return cls(states, views, np.empty(count, np.int64), np.empty(count, np.int64), result)


class Cache:
    """Holds `budget` bytes, for one size of board at a time. Threads may share it."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._table = Table.allocate(0, 0, 0)
        self._shape: tuple[int, ...] = ()
        self._lock = threading.Lock()

    def evaluate(
        self, states: Array, planes: Array, views: Array, network: Callable[[Array], dict[str, Array]]
    ) -> Evaluation:
        """Ask the `network` only about the `planes` that are new, and turn all answers back by `views`."""
        inputs = planes.reshape(len(states), -1)
        lookup = Lookup.allocate(states, views)
        with self._lock:
            if self._shape != planes.shape[1:]:
                self._shape = planes.shape[1:]
                self._table = Table.allocate(inputs.shape[1], views.shape[1], self._budget)
            table = self._table
            missing = look_up(table, inputs, lookup)
        if missing:
            fresh = Evaluation.of(network(planes[:missing]))
            with self._lock:
                answer(table, lookup, fresh)
        return lookup.result


@inner
def _slot(table: Table, key: int) -> int:
    return (key >> 32) % len(table.keys)


@inner
def _key(table: Table, inputs: Array) -> int:
    key = 1
    for index in range(len(inputs)):
        key += inputs[index] * table.salts[index]
    return key


@inner
def _copy(source: Evaluation, source_row: int, target: Evaluation, target_row: int, view: Array) -> None:
    for move in range(len(view)):
        target.logits[target_row, move] = source.logits[source_row, view[move]]
    target.value[target_row] = source.value[source_row]
    target.score[target_row] = source.score[source_row]
    target.rank[target_row] = source.rank[source_row]
    target.regret[target_row] = source.regret[source_row]


@inner
def _give(evaluations: Evaluation, source: int, lookup: Lookup, row: int) -> None:
    _copy(evaluations, source, lookup.result, row, lookup.views[side(lookup.states[row].to_move)])


@compiled
def look_up(table: Table, inputs: Array, lookup: Lookup) -> int:
    """Give the results that are known. Move the other distinct `inputs` to the front, and count them."""
    missing = 0
    for row in range(len(inputs)):
        source = missing
        if len(table.keys):
            key = _key(table, inputs[row])
            if table.keys[_slot(table, key)] == key:
                source = CACHED
                _give(table.evaluations, _slot(table, key), lookup, row)
            else:
                lookup.missing_keys[missing] = key
                source = 0
                while lookup.missing_keys[source] != key:
                    source += 1
        lookup.sources[row] = source
        if source == missing:
            if missing != row:
                copy_array(inputs[row], inputs[missing])
            missing += 1
    return missing


@compiled
def answer(table: Table, lookup: Lookup, fresh: Evaluation) -> None:
    """Give the other results from the network's `fresh` evaluations, and remember those."""
    for row, source in enumerate(lookup.sources):
        if source != CACHED:
            _give(fresh, source, lookup, row)
    if len(table.keys):
        for row in range(len(fresh.value)):
            slot = _slot(table, lookup.missing_keys[row])
            table.keys[slot] = lookup.missing_keys[row]
            _copy(fresh, row, table.evaluations, slot, lookup.views[0])
