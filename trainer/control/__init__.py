"""Search control: the ways of choosing where self-play starts, by the names that `control.method` takes."""

from fupan.trainer.control.go_exploit import SearchedStates, VisitedStates
from fupan.trainer.control.interface import SearchControl
from fupan.trainer.control.mending import Mending
from fupan.trainer.control.own import CheckedControl, as_method
from fupan.trainer.control.rgsc import RegretGuided
from fupan.trainer.control.settings import DEFAULT_METHOD, ControlSettings

METHODS: dict[str, type[SearchControl]] = {
    "rgsc": RegretGuided,
    "none": SearchControl,
    "gevc": VisitedStates,
    "gesc": SearchedStates,
    "mend": Mending,
}

__all__ = [
    "DEFAULT_METHOD",
    "METHODS",
    "CheckedControl",
    "ControlSettings",
    "RegretGuided",
    "SearchControl",
    "as_method",
]
