"""A trained model as the pupil that a distillation begins with."""

from pathlib import Path

from fupan.engine.encoders import USUAL_ENCODER
from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.distilling import HEAD_WEIGHTS
from fupan.trainer.config.loading import build_settings
from fupan.trainer.config.request import Values, flatten
from fupan.trainer.config.schedules import rest_of_the_schedule
from fupan.trainer.parents import ModelParent
from fupan.weights import named_model


class Pupil(ModelParent):
    """It brings its network and its board. The rest of the recipe is the distillation's."""

    def __init__(self, source: Path | str, game: str) -> None:
        path = named_model(str(source)) or Path(source)
        model = Model.load(path, game)
        stored = flatten(model.info.training.get("settings", {}))
        if stored.get("network.kind") != "alphazero" or not model.info.network:
            raise FupanError(f"{source} cannot be the pupil, which must have network.kind = alphazero")
        super().__init__(str(source), path, model)
        self._before = build_settings(stored, "the pupil")
        self.size = model.info.size

    def defaults_under(self, teacher: str) -> Values:
        """The teacher, who is named, is credited after the pupil's earlier ones."""
        info = self._model.info
        before = self._before
        values = flatten({"network": before.network.model_dump()}) | {"distill.pupil": self.fingerprint}
        values |= {f"loss.{head}": 0.0 for head in HEAD_WEIGHTS if head not in info.heads}
        values["optimizer.freeze_norms"] = before.optimizer.freeze_norms
        if info.encoder == USUAL_ENCODER:
            values["variety.rule_sets"] = []
        if before.distill.source:
            values |= rest_of_the_schedule(info.training["iteration"], before)
        teachers = [*filter(None, before.distill.teacher.split(", ")), teacher]
        return values | {"distill.teacher": ", ".join(dict.fromkeys(teachers))}
