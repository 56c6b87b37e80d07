"""The type of every NumPy array. Docstrings and comments give the shapes, as in [states, moves]."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
