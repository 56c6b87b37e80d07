"""Batched Monte Carlo tree search."""

from fupan.engine.search.search import Search
from fupan.engine.search.settings import SearchSettings

__all__ = ["Search", "SearchSettings"]
