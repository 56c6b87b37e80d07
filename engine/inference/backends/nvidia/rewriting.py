"""Changes to a model's graph that leave what it computes as it is."""

import onnx
from onnx import TensorProto, helper, numpy_helper

from fupan.engine.inference.backends.interface import INPUT, Shape
from fupan.engine.system.arrays import Array

FLOATS = (TensorProto.FLOAT, TensorProto.FLOAT16)


def cast_input_first(model: onnx.ModelProto) -> None:
    """TensorRT takes bytes only where a Cast reads them, and our networks begin with a Slice."""
    graph = model.graph
    as_floats = f"{INPUT}/floats"
    for node in graph.node:
        node.input[:] = [as_floats if name == INPUT else name for name in node.input]
    graph.node.insert(0, helper.make_node("Cast", [INPUT], [as_floats], to=TensorProto.FLOAT))
    del graph.value_info[:]


def fix_input_shape(model: onnx.ModelProto, shape: Shape, batch: int | None = None) -> None:
    """The arithmetic on shapes is then done once. Without `batch`, its size stays open."""
    first, *others = model.graph.input[0].type.tensor_type.shape.dim
    if batch:
        first.dim_value = batch
    for axis, length in zip(others, shape, strict=True):
        axis.dim_value = length


def in_fp16(model: onnx.ModelProto) -> onnx.ModelProto:
    """The same inputs and outputs around half-precision arithmetic."""
    from onnxruntime.transformers import float16

    halved: onnx.ModelProto = float16.convert_float_to_float16(model, keep_io_types=True)
    return halved


def take_out_weights(model: onnx.ModelProto) -> dict[str, Array]:
    """The graph takes them as inputs from now on."""
    graph = model.graph
    weights = {}
    for place, tensor in reversed(list(enumerate(graph.initializer))):
        if tensor.data_type in FLOATS:
            weights[tensor.name] = numpy_helper.to_array(tensor).copy()
            graph.input.append(helper.make_tensor_value_info(tensor.name, tensor.data_type, tensor.dims))
            del graph.initializer[place]
    return weights
