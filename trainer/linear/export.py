"""From the two sides' linear policies to a model file."""

from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from fupan.engine.encoders.features import FEATURES_VERSION
from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.inference import Model
from fupan.engine.inference.metadata import LINEAR_ENCODER, METADATA_KEY, ModelInfo
from fupan.trainer.config.settings import Settings
from fupan.trainer.linear.learner import SideLearner


def linear_model(sides: dict[int, SideLearner], settings: Settings, training: dict[str, Any]) -> Model:
    """Fupan plays from the metadata. For other programs, the graph turns each side's features into logits."""
    graph = helper.make_graph([], "linear", [], [])
    network: dict[str, Any] = {"kind": settings.network.kind}
    for colour, learner in sides.items():
        name = COLOUR_NAMES[colour]
        weights = learner.apprentice.values.astype(np.float32)
        network[name] = {"features": learner.features, "weights": weights.tolist()}
        inputs, matrix, logits = (f"{name}_{part}" for part in ("features", "weights", "logits"))
        graph.input.append(helper.make_tensor_value_info(inputs, TensorProto.FLOAT, ["moves", len(weights)]))
        graph.initializer.append(numpy_helper.from_array(weights, matrix))
        graph.node.append(helper.make_node("MatMul", [inputs, matrix], [logits]))
        graph.output.append(helper.make_tensor_value_info(logits, TensorProto.FLOAT, ["moves"]))
    info = ModelInfo(
        game=settings.game.name,
        size=settings.game.size,
        planes_version=FEATURES_VERSION,
        encoder=LINEAR_ENCODER,
        heads=["policy"],
        network=network,
        training=training,
    )
    proto = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(proto, {METADATA_KEY: info.to_json()})
    return Model(proto.SerializeToString(), info)
