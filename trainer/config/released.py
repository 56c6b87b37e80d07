"""The defaults of release 0.15, by which the requests of its runs are worked out.

Those runs record only their settings. Any that differs from these defaults was the user's choice.
`released.json` describes a past release, so it never changes.
"""

import json
from functools import cache
from importlib import resources
from typing import Any

from fupan.trainer.config.request import Values


@cache
def _tables() -> dict[str, Any]:
    file = resources.files("fupan.trainer.config") / "released.json"
    return dict(json.loads(file.read_bytes()))


def released_defaults() -> Values:
    """Those that held without a preset."""
    return dict(_tables()["defaults"])


def released_preset(name: str) -> Values | None:
    """None if the release had no such preset."""
    changes = _tables()["presets"].get(name)
    return None if changes is None else released_defaults() | changes


def released_model(name: str) -> Values | None:
    """What a fine-tuning inherited from a shipped model such as `shipped:go9`, with its fingerprint."""
    changes = _tables()["models"].get(name)
    return None if changes is None else released_defaults() | changes


def released_preset_for_own_network(game: str) -> Values | None:
    """A user's network borrowed the first preset, by name, of its game."""
    names = sorted(name for name in _tables()["presets"] if name.startswith(game))
    return released_preset(names[0]) if names else None
