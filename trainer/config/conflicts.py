"""Settings that are fine one by one and make no sense together."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic import BaseModel

from fupan.engine.system.errors import FupanError
from fupan.trainer.config import linear
from fupan.trainer.config.request import flatten
from fupan.trainer.config.sections import Sections

BOARD_ONLY = {
    "game": ("size", "komi", "swap", "rule_set"),
    "network": ("encoder", "knowledge", "pooling", "head_activation"),
    "search": ("score_weight", "solver", "decided_full_rate"),
    "variety": ("random_moves", "komi_spread", "handicap_rate", "rule_sets", "first_sizes", "other_sizes"),
    "replay": ("td_lambda",),
    "loss": ("ownership", "score", "reply"),
    "finetune": ("pull", "rehearsal_sizes"),
}
NEEDING_A_SEARCH = {
    "progression": ("iterations",),
    "selfplay": ("exploration",),
    "replay": ("td_lambda", "reanalyse"),
    "loss": ("reply", "path"),
}
NO_SEARCH = "a distillation's games have no search"


class Conflict(NamedTuple):
    """Why some settings cannot go together."""

    key: str
    """The setting to blame."""
    reason: str


def conflicts(settings: Sections) -> Iterator[Conflict]:
    """Those that no run can have."""
    if settings.game.is_task:
        yield from _in_a_task(settings)
    else:
        yield from _on_a_board(settings)
    if not settings.has_own_method:  # A run's settings are read without its user's code.
        yield from method_conflicts(settings)
    yield from _with_the_kind_of_network(settings)
    yield from _between_methods(settings)
    if settings.distill.source:
        yield from _in_a_distillation(settings)
    if settings.network.kind == "katago":
        yield from _with_katago(settings)
    if settings.network.kind == linear.LINEAR:
        yield from _with_a_linear_policy(settings)


def method_conflicts(settings: Sections) -> Iterator[Conflict]:
    """Those that only the method's class can tell."""
    name = settings.control.method
    objection = settings.method.objection(settings.game.is_task, settings.network.kind == "muzero")
    if objection:
        yield Conflict("control.method", objection)
    if settings.finetune.head_iterations and not settings.method.heads:
        yield Conflict("finetune.head_iterations", f"control.method = {name} has no heads to train")
    if settings.control.options and not settings.has_own_method:
        yield Conflict("control.options", f"they are for a method of your own, and {name} is built in")


def check_score_head(settings: Sections) -> None:
    """Only a new run is held to this, since stored runs and models may have the combination."""
    has_score_head = settings.loss.score or settings.network.kind == "katago"
    if settings.search.score_weight and not has_score_head:
        raise FupanError(
            "setting search.score_weight: it needs a score head, which loss.score = 0 leaves out"
        )


def _changed_keys(section: BaseModel) -> list[str]:
    return list(section.model_dump(exclude_defaults=True))


def _in_a_task(settings: Sections) -> Iterator[Conflict]:
    name = settings.game.name
    if settings.network.kind != "muzero":
        yield Conflict(
            "network.kind", f"the search has no rules for {name}, so it needs muzero's learned model"
        )
    for section, keys in BOARD_ONLY.items():
        for key in _changed_keys(getattr(settings, section)):
            if key in keys:
                yield Conflict(
                    f"{section}.{key}", f"it is for board games, and {name} is a single-player task"
                )


def _on_a_board(settings: Sections) -> Iterator[Conflict]:
    game = settings.game
    for key in _changed_keys(settings.task):
        yield Conflict(f"task.{key}", f"it is for single-player tasks, and {game.name} is a board game")
    if settings.network.value_prefix:
        yield Conflict(
            "network.value_prefix", f"it predicts sums of rewards, and {game.name} has none before its end"
        )
    if settings.network.kind == "muzero" and not game.rules.game.alternates:
        yield Conflict(
            "network.kind", f"muzero cannot tell who moves next, and in {game.name} a side may move twice"
        )
    if game.rules.game.actions:
        yield from _with_actions(settings)
    if game.size in settings.variety.other_sizes:
        yield Conflict("variety.other_sizes", f"it holds the game's own size, {game.size}")
    if settings.variety.komi_spread and game.rules.game.default_komi is None:
        yield Conflict("variety.komi_spread", f"{game.name} has no komi")
    if not game.rules.game.has_rule_sets:
        if settings.variety.handicap_rate:
            yield Conflict("variety.handicap_rate", f"{game.name} has no handicap stones")
        if settings.variety.rule_sets:
            yield Conflict("variety.rule_sets", f"{game.name} has no choice of rules")


def _with_actions(settings: Sections) -> Iterator[Conflict]:
    reason = f"it needs moves that are points or steps, and {settings.game.name} has other actions"
    if settings.network.kind == "muzero":
        yield Conflict("network.kind", reason)
    if settings.selfplay.exploration:
        yield Conflict("selfplay.exploration", reason)
    if settings.loss.reply and not settings.network.is_own:
        yield Conflict("loss.reply", reason)


def _in_a_distillation(settings: Sections) -> Iterator[Conflict]:
    if settings.network.kind == "muzero":
        yield Conflict("network.kind", "a teacher gives no targets for muzero's dynamics")
    if settings.control.method != "none":
        yield Conflict("control.method", f"{NO_SEARCH}; fupan finetune adds search control afterwards")
    for section, keys in NEEDING_A_SEARCH.items():
        for key in _changed_keys(getattr(settings, section)):
            if key in keys:
                yield Conflict(f"{section}.{key}", f"it is for self-play, and {NO_SEARCH}")


def _with_the_kind_of_network(settings: Sections) -> Iterator[Conflict]:
    network = settings.network
    if network.options and not network.is_own:
        yield Conflict(
            "network.options", f"they are for a network of your own, and {network.kind} is built in"
        )
    for key in ("first_sizes", "other_sizes"):
        if network.is_own and getattr(settings.variety, key):
            yield Conflict(f"variety.{key}", "a network of your own plays one size of board")


def _with_katago(settings: Sections) -> Iterator[Conflict]:
    if not settings.finetune.source:
        yield Conflict("network.kind", "a KataGo network comes from its file; give that to fupan finetune")
    if settings.loss.reply:
        yield Conflict("loss.reply", "a KataGo network has no head for the opponent's reply")
    if settings.selfplay.exploration:
        yield Conflict("selfplay.exploration", "a KataGo network has no head for an exploration policy")


def _with_a_linear_policy(settings: Sections) -> Iterator[Conflict]:
    if settings.distill.source or settings.finetune.source:
        yield Conflict("network.kind", "a linear policy learns only by fupan train")
    if settings.game.rules.game.actions:
        yield Conflict(
            "network.kind", f"features lie around points, and {settings.game.name} has other actions"
        )
    if settings.replay.priority == "value":
        yield Conflict("replay.priority", "a linear policy has no value")
    values = flatten(settings.model_dump())
    for key, fixed in linear.FIXED.items():
        if values[key] != fixed:
            yield Conflict(key, f"with a linear policy it is {fixed}")
    for key in flatten(settings.model_dump(exclude_defaults=True)):
        if key not in linear.FIXED and not key.startswith(linear.FREE):
            yield Conflict(key, "it means nothing to a linear policy")


def _between_methods(settings: Sections) -> Iterator[Conflict]:
    muzero = settings.network.kind == "muzero"
    if settings.loss.consistency and not muzero:
        yield Conflict("loss.consistency", "it compares hidden states, which only network.kind = muzero has")
    if settings.finetune.pull and not settings.finetune.source:
        yield Conflict("finetune.pull", "it pulls toward a parent, which only fupan finetune has")
    if settings.replay.path_span * settings.replay.path_decay > 1:
        yield Conflict("replay.path_decay", "it would give the far end of replay.path_span a negative weight")
    plan = settings.progression
    if plan.iterations and not plan.least <= settings.search.simulations <= plan.most:
        yield Conflict(
            "search.simulations", f"as the schedule's mean it must lie between {plan.least} and {plan.most}"
        )
