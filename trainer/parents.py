"""What a fine-tuning begins from: a model of ours, a KataGo network, or a user's own network."""

import hashlib
import logging
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from torch import nn

from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.engine.system.plugins import names_a_file
from fupan.trainer.config import katago
from fupan.trainer.config.distilling import after_distilling
from fupan.trainer.config.loading import build_settings, default_values, load_settings, preset_names
from fupan.trainer.config.plugins import NETWORK, WITH_AN_OWN_NETWORK
from fupan.trainer.config.released import released_defaults, released_model, released_preset_for_own_network
from fupan.trainer.config.request import Values, flatten
from fupan.trainer.config.schedules import rest_of_the_schedule
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import exported_weights
from fupan.trainer.learning.learner import Builder
from fupan.trainer.networks.katago import KataGoNetwork
from fupan.trainer.networks.own import OwnNetwork, load_own_network
from fupan.trainer.runs.katago_files import file_of, is_katago
from fupan.trainer.runs.run import Run
from fupan.weights import named_model, shipped_model

log = logging.getLogger(__name__)

NOT_INHERITED = (
    "seed",
    "device",
    "rating_share",
    "finetune.",
    "progression.",
    "control.options.",
    "selfplay.workers",
    "selfplay.backend",
    "selfplay.gpu_share",
    "optimizer.precision",
)
"""The beginnings of the keys that belong to one run or one machine."""
MAY_BE_NEW = re.compile("(regret|explore)_head|projector|num_batches")
"""The weights that a fine-tuning may add, or that a model file leaves out."""
FOR_AN_OWN_NETWORK: Values = WITH_AN_OWN_NETWORK | {
    "optimizer.name": "adamw",
    "optimizer.learning_rate": 3e-4,
}
"""What makes a laptop preset gentle and plain enough for a network that we know nothing of."""


class Parent(ABC):
    """The weights that a fine-tuning starts with, and the settings that suit them."""

    name: str
    """As the user gave it."""
    shipped: str = ""
    """Such as shipped:go9, if it comes with Fupan."""
    fingerprint: str
    has_regret_heads: bool
    defaults: Values
    """The settings that it brings."""
    unrecorded_defaults: Values | None
    """Those that it brought in release 0.15."""

    def defaults_on(self, size: int) -> Values:
        """Those that it brings to a board of this size."""
        return self.defaults

    @abstractmethod
    def build(self, settings: Settings) -> nn.Module:
        """The network to be trained, with the parent's weights and any new heads."""

    @abstractmethod
    def stand_in_for(self, run: Run) -> Builder | None:
        """For a run that began from other weights: what makes a network for the run's own to be put into.

        None stands for a new one of ours. It raises FupanError if the user means another model.
        """


def open_parent(source: Path | str | nn.Module) -> Parent:
    if isinstance(source, nn.Module) or names_a_file(str(source)):
        return OwnParent(source)
    path = named_model(str(source)) or Path(source)
    model = Model.load(path)
    model.check_is_a_network()
    kind = KataGoParent if is_katago(model) else ModelParent
    return kind(str(source), path, model)


class ModelParent(Parent):
    """A model file, a run folder's newest model, or a shipped model."""

    def __init__(self, name: str, path: Path, model: Model) -> None:
        self.name = name
        self._model = model
        self._shipped_names = _shipped_names(self.name, path)
        self.shipped = self._shipped_names[0] if self._shipped_names else ""
        self.fingerprint = model.fingerprint
        self.has_regret_heads = "rank" in model.info.heads
        inherited = self._settings_brought()
        self.defaults = default_values() | inherited
        self.unrecorded_defaults = released_defaults() | inherited

    def _settings_brought(self) -> Values:
        return _inherited(self._model)

    def _new_network(self, settings: Settings) -> nn.Module:
        return domain_of(settings).network()

    def build(self, settings: Settings) -> nn.Module:
        network = self._new_network(settings)
        try:
            missing = network.load_state_dict(exported_weights(self._model), strict=False).missing_keys
        except RuntimeError as error:
            raise FupanError(
                "the model's weights do not fit the network that its metadata describes"
            ) from error
        lacking = [name for name in missing if not MAY_BE_NEW.search(name)]
        if lacking and not settings.network.is_own:
            raise FupanError(f"the model has no weights for {lacking[0]}")
        if lacking:  # A model holds only what its exported heads read.
            log.warning("the model has no weights for %s, which begin anew", ", ".join(lacking))
        return network

    def stand_in_for(self, run: Run) -> None:
        """A shipped model stands for each of its earlier versions, and a user's for no other.

        For an unrecorded run, it takes on what the run's settings were derived from.
        """
        first = run.first_request()
        if first and first.shipped in self._shipped_names:
            return
        for name in self._shipped_names:
            released = released_model(name)
            if released and released["finetune.source"] == run.settings.finetune.source:
                self.unrecorded_defaults = released
                self.has_regret_heads = True  # as each model of that release had
                return
        raise FupanError(
            f"{run.path} began from another model than {self.name} is now; to go on with the run, give it as "
            f"its own model (fupan finetune {run.path} --out {run.path}), and to fine-tune {self.name}, "
            "choose another folder"
        )


class KataGoParent(ModelParent):
    """A KataGo network, or the model of a run that began as one."""

    def _settings_brought(self) -> Values:
        info = self._model.info
        if "settings" in info.training:
            return _inherited(self._model) | katago.SAFEGUARDS
        shape = {f"network.{key}": info.network[key] for key in ("kind", "blocks", "channels")}
        return katago.GENTLE | katago.SAFEGUARDS | shape | {"network.encoder": info.encoder}

    def defaults_on(self, size: int) -> Values:
        return self.defaults | katago.scaled_to(size, self.defaults)

    def _new_network(self, settings: Settings) -> nn.Module:
        return KataGoNetwork(file_of(self._model), settings.heads)


def rebuilder_of(run: Run) -> Builder | None:
    """What makes a network for a run's own weights to be put into. None stands for a new one of ours."""
    if run.settings.network.kind != "katago":
        return None
    for path in (run.parent_path, run.path):  # Either model has the network's layout.
        with suppress(FupanError):
            return open_parent(path).build
    raise FupanError(f"{run.path} has no model to go on from; give fupan finetune its KataGo network")


def _shipped_names(name: str, path: Path) -> list[str]:
    """What a shipped model goes by: the name that the user gave, and that of its file. Others have none."""
    if path.resolve().parent != shipped_model("go").resolve().parent:
        return []
    of_its_file = f"shipped:{path.stem}"
    return [name, of_its_file] if named_model(name) else [of_its_file]


def _inherited(model: Model) -> Values:
    """The model's own settings, with the learning rate going on from where its schedule had got to."""
    training = model.info.training
    kind = flatten(training.get("settings", {})).get(NETWORK.key)
    if "settings" not in training or (not model.info.network and kind in NETWORK.built_in):
        raise FupanError(
            "the model does not say how to rebuild it; name your own network as FILE.py:FUNCTION"
        )
    before = build_settings(flatten(training["settings"]), "the model")
    values = flatten(before.model_dump())
    inherited = {key: value for key, value in values.items() if not key.startswith(NOT_INHERITED)}
    if before.distill.source:
        return inherited | after_distilling(before)
    return inherited | rest_of_the_schedule(training["iteration"], before)


class OwnParent(Parent):
    """A user's network: a module, or `FILE.py:FUNCTION` that returns one."""

    has_regret_heads = False

    def __init__(self, source: Path | str | nn.Module) -> None:
        if isinstance(source, nn.Module):
            self.name = "your network"
            self._reference = None
            self._network = source
        else:
            self.name = self._reference = str(source)
            self._network = load_own_network(self._reference)
        self.fingerprint = _weights_fingerprint(self._network)
        rules = _rules_of(self._network)
        changes = FOR_AN_OWN_NETWORK | {"game.size": rules.size}
        self.defaults = flatten(_nearest_preset(rules).model_dump()) | changes
        released = released_preset_for_own_network(rules.name)
        self.unrecorded_defaults = released | changes if released else None

    def build(self, settings: Settings) -> nn.Module:
        return OwnNetwork(self._network, settings)

    def stand_in_for(self, run: Run) -> Builder:
        """Weights that are drawn at random say nothing of which network is meant, so its layers decide."""
        if self._reference is None:
            log.warning(
                "%s began from other weights than your network has; it goes on from its own", run.path
            )
        elif _weights_fingerprint(load_own_network(self._reference, seed=1)) == self.fingerprint:
            raise FupanError(
                f"{run.path} began from other weights than {self.name} gives now; to go on with the run, "
                "have it give those weights or load none, and to fine-tune these, choose another folder"
            )
        return self.build


def _weights_fingerprint(network: nn.Module) -> str:
    weights = b"".join(tensor.cpu().numpy().tobytes() for tensor in network.state_dict().values())
    return hashlib.sha256(weights).hexdigest()[:16]


def _rules_of(network: nn.Module) -> Rules:
    game = getattr(network, "game", None)
    size = getattr(network, "size", None)
    if not isinstance(game, str) or not isinstance(size, int):
        raise FupanError('your network needs the attributes game and size, such as "hex" and 7')
    return Rules.of(game, size)


def _nearest_preset(rules: Rules) -> Settings:
    """The game's laptop preset that is nearest in size; of two, the larger."""
    presets = [load_settings(name) for name in preset_names() if not name.startswith("paper-")]
    of_the_game = [preset for preset in presets if preset.game.name == rules.name]
    if not of_the_game:
        raise FupanError(f"no preset plays {rules.name}, so there are no settings for your network to borrow")
    return min(of_the_game, key=lambda preset: (abs(preset.game.size - rules.size), -preset.game.size))
