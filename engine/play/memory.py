"""The memory of one game's tree, and the simulations that it holds."""

import logging
import math

from fupan.engine.games.rules import Rules
from fupan.engine.play.settings import DEFAULT_TREE_MEMORY, MOST_TREE_MEMORY
from fupan.engine.search import Evaluator, node_bytes
from fupan.engine.system.errors import FupanError

log = logging.getLogger(__name__)

MEGABYTE = 1 << 20


class TreeMemory:
    """`megabytes` is the user's choice, or None for the default."""

    def __init__(self, rules: Rules, evaluator: Evaluator | None, megabytes: int | None) -> None:
        self._chosen = megabytes is not None
        self.megabytes = DEFAULT_TREE_MEMORY if megabytes is None else megabytes
        if not 1 <= self.megabytes <= MOST_TREE_MEMORY:
            raise FupanError(f"the tree's memory must be from 1 to {MOST_TREE_MEMORY:,} MB, not {megabytes}")
        self._node_bytes = node_bytes(rules, evaluator)
        self.simulations = int(self.megabytes * MEGABYTE // self._node_bytes)

    def check(self, simulations: int) -> None:
        """Refuse more `simulations` than the user's own choice holds. The default only brings a warning."""
        if simulations <= self.simulations:
            return
        needed = math.ceil(simulations * self._node_bytes / MEGABYTE)
        complaint = f"{simulations:,} simulations need a tree memory of {needed:,} MB, not {self.megabytes:,}"
        if self._chosen:
            raise FupanError(complaint)
        log.warning("%s; a search will end after %s", complaint, f"{self.simulations:,}")
