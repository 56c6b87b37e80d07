"""Settings that are fine one by one and make no sense together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import BaseModel

if TYPE_CHECKING:
    from fupan.trainer.config.settings import Settings

BOARD_ONLY = {
    "game": ("size", "komi", "swap"),
    "network": ("knowledge", "pooling"),
    "search": ("score_weight", "solver", "decided_full_rate"),
    "variety": ("random_moves", "komi_spread", "first_sizes", "other_sizes"),
    "replay": ("td_lambda",),
    "loss": ("ownership", "score", "reply"),
}


def _changed(section: BaseModel) -> list[str]:
    return list(section.model_dump(exclude_defaults=True))


def conflicts(settings: "Settings") -> Iterator[tuple[str, str]]:
    """Each as the key to blame and the reason."""
    name, method, muzero = settings.game.name, settings.control.method, settings.network.kind == "muzero"
    if settings.game.is_task:
        if not muzero:
            yield "network.kind", f"the search has no rules for {name}, so it needs muzero's learned model"
        if method == "gevc":
            yield "control.method", "gevc would have to save the environment at every step; use rgsc or none"
        for section, keys in BOARD_ONLY.items():
            for key in set(keys).intersection(_changed(getattr(settings, section))):
                yield f"{section}.{key}", f"it is for board games, and {name} is a single-player task"
    else:
        for key in _changed(settings.task):
            yield f"task.{key}", f"it is for single-player tasks, and {name} is a board game"
        if settings.network.value_prefix:
            yield "network.value_prefix", f"it predicts sums of rewards, and {name} has none before its end"
        if settings.game.size in settings.variety.other_sizes:
            yield "variety.other_sizes", f"it holds the game's own size, {settings.game.size}"
        if settings.variety.komi_spread and settings.game.rules.game.default_komi is None:
            yield "variety.komi_spread", f"{name} has no komi"
    if muzero and method == "gesc":
        yield "control.method", "gesc restarts from states of the search tree, which muzero only imagines"
    if settings.loss.consistency and not muzero:
        yield "loss.consistency", "it compares hidden states, which only network.kind = muzero has"
    if settings.finetune.head_iterations and method != "rgsc":
        yield "finetune.head_iterations", "only control.method = rgsc has regret heads"
    if settings.replay.path_span * settings.replay.path_decay > 1:
        yield "replay.path_decay", "it would give the far end of replay.path_span a negative weight"
    plan = settings.progression
    if plan.iterations and not plan.least <= settings.search.simulations <= plan.most:
        yield "search.simulations", f"as the schedule's mean it must lie between {plan.least} and {plan.most}"
