"""A method of your own: `fupan train hex7 --set control.method=examples/restart_rule.py:BeforeTheSwing`."""

from collections import deque
from typing import Any

import numpy as np

from fupan.trainer import ControlSettings, Entry, Episode, Opening, SearchControl


class BeforeTheSwing(SearchControl):
    """Restart a few moves before the search changed its mind the most."""

    def __init__(self, settings: ControlSettings, rng: np.random.Generator, lead: int = 2) -> None:
        super().__init__(settings, rng)
        self.lead = lead
        self.states: deque[Opening] = deque(maxlen=settings.buffer_size)

    def learn(self, game: Episode) -> None:
        if not game.restarted and len(game.steps) > 1:
            for_black = game.steps["value"] * game.steps["mover"]
            swing = int(np.abs(np.diff(for_black)).argmax())
            self.states.append(game.states()[max(0, swing - self.lead)])

    def offer(self, entry: Entry) -> None:
        self.states.append(entry.opening)

    def choose(self) -> Opening | None:
        if self.states and self.rng.random() < self.settings.restart_rate:
            return self.states[self.rng.integers(len(self.states))]
        return None

    def to_json(self) -> Any:
        return [state.to_json() for state in self.states]

    def restore(self, stored: Any, start_type: type[Opening]) -> None:
        self.states.extend(map(start_type.from_json, stored))
