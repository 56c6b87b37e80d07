"""A method of search control: restart from the states where the search overruled the network."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fupan.trainer import ControlSettings, Entry, Episode, Opening, SearchControl

HORIZON = 6
"""The network's value of a state is held against the mean of so many searches, from that state on."""
POLICY_WEIGHT = 0.1
"""Of the search's KL divergence from the network's policy, beside the value's squared error."""


def surprises(game: Episode) -> NDArray[np.float64]:
    """[steps]: how far the search overruled the network. After a fast search it is 0."""
    steps = game.steps
    for_black = steps["value"] * steps["mover"]
    later = np.array([for_black[step : step + HORIZON].mean() for step in range(len(steps))])
    errors = (steps["raw_value"] - later * steps["mover"]) ** 2
    return np.where(steps["full"], errors + POLICY_WEIGHT * steps["surprise"], 0.0)


class Surprise(SearchControl):
    """Each game offers its most surprising state, and the best offer that is waiting starts one game.

    That game's first move gets a deep search, and is drawn `control.emphasis` times as often as others.
    It has the best targets of all, and they are free of the luck by which the state was chosen.
    """

    first_simulations = 256

    def __init__(self, settings: ControlSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.waiting: dict[str, Entry] = {}

    def choose(self) -> Opening | None:
        if not self.waiting or self.rng.random() >= self.settings.restart_rate:
            return None
        best = max(self.waiting, key=lambda key: self.waiting[key].regret)
        opening: Opening = self.waiting.pop(best).opening
        return opening

    def learn(self, game: Episode) -> None:  # type: ignore[override]
        found = surprises(game)
        if game.restarted:
            found[0] = 0
        step = int(found.argmax())
        if regret := float(found[step]):
            self.offer(Entry(game.states()[step], regret, regret))

    def emphases(self, game: Episode) -> NDArray[np.int64]:  # type: ignore[override]
        return np.where(game.steps["deep"], self.settings.emphasis, 1)

    def offer(self, entry: Entry) -> None:
        self.waiting.setdefault(entry.opening.key(), entry)
        if len(self.waiting) > self.settings.buffer_size:
            del self.waiting[min(self.waiting, key=lambda key: self.waiting[key].regret)]

    def to_json(self) -> Any:
        return [entry.to_json() for entry in self.waiting.values()]

    def restore(self, stored: Any, start_type: Any) -> None:
        for entry in stored:
            self.offer(Entry.from_json(entry, start_type))
