"""The engine as a judge of people's moves, in whatever game a record turns out to be."""

from dataclasses import dataclass, field
from pathlib import Path

from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.system.machine import available_cores
from fupan.tools.reviews.measures import Measure
from fupan.trainer.control.appraisal import Appraiser
from fupan.weights.defaults import default_model


@dataclass
class Coach:
    """Without a `model`, it takes the default one for each game. None for `threads` is all the cores."""

    model: Path | str | None
    simulations: int
    threads: int | None = 1
    tree_memory: int | None = None
    _evaluators: dict[tuple[Path | str, str], NetworkEvaluator] = field(default_factory=dict, init=False)
    _last: dict[Rules, Appraiser] = field(default_factory=dict, init=False)

    def appraiser(self, rules: Rules) -> Appraiser:
        if rules not in self._last:
            evaluator = self._evaluator(rules)
            self._last = {
                rules: Appraiser(rules, evaluator, self.simulations, self.tree_memory, solve_endgames=True)
            }
        return self._last[rules]

    def measure(self, rules: Rules) -> Measure:
        return Measure.of(rules, self._evaluator(rules).model)

    def _evaluator(self, rules: Rules) -> NetworkEvaluator:
        path = self.model or default_model(rules.name, rules.board.side)
        if (path, rules.name) not in self._evaluators:
            model = Model.load(path, rules.name)
            self._evaluators[path, rules.name] = evaluator_for(
                model, threads=self.threads or available_cores()
            )
        return self._evaluators[path, rules.name]
