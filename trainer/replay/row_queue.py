"""A queue of rows that can be read as one array."""

import numpy as np

from fupan.engine.system.arrays import Array

SLACK = 1.25


class RowQueue:
    """Rows are added at one end and dropped at the other, and are moved only once in a while."""

    def __init__(self) -> None:
        self.rows: Array = np.empty(0)
        self.dropped = 0
        self._memory = self.rows  # of which `rows` are a part
        self._start = 0

    @property
    def written(self) -> int:
        """All the rows that there have ever been."""
        return self.dropped + len(self.rows)

    def append(self, rows: Array) -> None:
        kept = len(self.rows)
        needed = kept + len(rows)
        if self._start + needed > len(self._memory):
            self._memory = np.empty((int(SLACK * needed), *rows.shape[1:]), rows.dtype)
            self._start = 0
            if kept:
                self._memory[:kept] = self.rows
        self.rows = self._memory[self._start : self._start + needed]
        self.rows[kept:] = rows

    def drop(self, count: int) -> None:
        self.rows = self.rows[count:]
        self._start += count
        self.dropped += count
