import numpy as np
import onnx
import pytest
from katago_files import write_network
from llvmlite import binding, ir
from models import planes_for
from onnx import helper, numpy_helper

from fupan.engine import Model, NetworkEvaluator, Rules
from fupan.engine.encoders import sample_states
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Graph
from fupan.engine.inference.backends.interface import UnsupportedGraphError
from fupan.engine.inference.backends.numba_int8 import CompiledNetwork
from fupan.engine.inference.backends.numba_int8.instructions import INSTRUCTION_SETS, usable_instruction_sets
from fupan.engine.inference.backends.numba_int8.tile import ADDRESS, TileWork, TileWriter
from fupan.engine.inference.backends.rounding import MARGIN
from fupan.weights import shipped_model


def graph_of(nodes, outputs, ranges=None, **constants):
    """Its nodes read `x`, which is the input in floats. Each is (operator, inputs, output, attributes)."""
    made = [helper.make_node("Cast", ["planes"], ["x"], to=onnx.TensorProto.FLOAT)]
    made += [helper.make_node(kind, inputs.split(), [output], **more) for kind, inputs, output, more in nodes]
    graph = helper.make_graph(
        made,
        "test",
        [helper.make_tensor_value_info("planes", onnx.TensorProto.UINT8, [None] * 4)],
        [onnx.ValueInfoProto(name=name) for name in outputs],
        [numpy_helper.from_array(np.asarray(array, np.float32), name) for name, array in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 18)], ir_version=8)
    return Graph(model.SerializeToString(), outputs, ranges or {})


def both(graph, planes, instructions=None, threads=1):
    """Our outputs, and ONNX Runtime's."""
    ours = CompiledNetwork(graph, planes.shape[1:], threads, instructions)
    return ours(planes), BACKENDS[REFERENCE](graph, planes.shape[1:], 1)(planes)


@pytest.mark.parametrize("instructions", INSTRUCTION_SETS)
@pytest.mark.parametrize(("inputs", "outputs", "width"), [(16, 48, 3), (40, 32, 3), (5, 7, 5), (96, 80, 1)])
def test_whole_numbers_are_convolved_exactly(instructions, inputs, outputs, width):
    if instructions not in usable_instruction_sets():
        pytest.skip(f"this CPU has no {instructions}")
    rng = np.random.default_rng(0)
    kernels = rng.integers(-9, 10, (outputs, inputs, width, width))
    kernels[:, 0, 0, 0] = INSTRUCTION_SETS[instructions].int8[0].arithmetic.largest_weight  # Its unit is 1.
    nodes = [
        ("Conv", "x same", "features", {}),
        ("Conv", "features kernels bias", "sums", {"pads": 4 * [width // 2]}),
        ("Conv", "sums mixing", "mixed", {}),
    ]
    graph = graph_of(
        nodes,
        ["sums", "mixed"],
        {"x": 255, "features": 255 / MARGIN},
        same=np.eye(inputs)[:, :, None, None],
        kernels=kernels,
        bias=rng.integers(-9, 10, outputs),
        mixing=rng.integers(-2, 3, (inputs, outputs, 1, 1)),
    )
    ours, expected = both(graph, rng.integers(0, 256, (3, inputs, 5, 7), np.uint8), instructions)
    assert np.array_equal(ours["sums"], expected["sums"])
    assert np.array_equal(ours["mixed"], expected["mixed"])


@pytest.mark.skipif("avx2" not in usable_instruction_sets(), reason="LLVM has no x86 target here")
@pytest.mark.parametrize(
    ("instructions", "cpu", "multiply"),
    [
        ("avx512-vnni", "znver3", "vpdpbusd"),
        ("avx512-vnni", "icelake-server", "vpdpbusd"),
        ("avx512", "skylake-avx512", "vpmaddubsw"),
        ("avx-vnni", "alderlake", "vpdpbusd"),
        ("avx2", "haswell", "vpmaddubsw"),
    ],
)
def test_other_cpus_keep_a_tile_in_their_registers(instructions, cpu, multiply):
    chosen = INSTRUCTION_SETS[instructions]
    features = ",".join(f"+{feature}" for feature in chosen.features)
    machine = binding.Target.from_default_triple().create_target_machine(cpu, features)
    for tile in chosen.int8:
        module = ir.Module()
        function = ir.Function(
            module, ir.FunctionType(ir.VoidType(), [ADDRESS] * len(TileWork._fields)), "tile"
        )
        builder = ir.IRBuilder(function.append_basic_block())
        TileWriter(builder, tile, TileWork(*function.args)).write()
        builder.ret_void()
        parsed = binding.parse_assembly(str(module))
        passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=3))
        passes.getModulePassManager().run(parsed, passes)
        loop = next(block for block in machine.emit_assembly(parsed).split("LBB") if multiply in block)
        assert loop.count(multiply) == tile.points * tile.registers
        assert not any("rsp" in line and "mm" in line for line in loop.splitlines())


@pytest.mark.parametrize("function", ["Relu", "Mish", "Tanh", "Sigmoid", "Softplus", "Softmax"])
def test_a_function_agrees_with_the_reference_from_end_to_end(function):
    nodes = [
        ("Sub", "x middle", "centred", {}),
        ("Mul", "centred gains", "spread", {}),
        (function, "spread", "y", {}),
    ]
    graph = graph_of(nodes, ["y"], middle=128, gains=[0.001, 0.02, 0.3, 100])
    ours, expected = both(graph, np.arange(256, dtype=np.uint8).repeat(4).reshape(2, 1, 128, 4))
    assert ours["y"] == pytest.approx(expected["y"], abs=2e-6, rel=2e-6)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path / "cache"))
    return tmp_path


@pytest.mark.parametrize(
    ("version", "activation", "blocks"),
    [(8, "RELU", ["ordinary", "pooling"]), (15, "MISH", ["nested", "pooling", "nested"])],
)
def test_each_head_of_a_katago_network_is_near_the_reference(cache, version, activation, blocks):
    model = Model.load(
        write_network(cache / "a.bin.gz", version=version, blocks=blocks, activation=activation)
    )
    for size in 5, 12:
        ours, expected = both(model.graph, model.encoder.encode(sample_states(Rules.of("go", size), 8, 3)))
        for head, exact in expected.items():
            assert ours[head].shape == exact.shape
            assert np.abs(ours[head] - exact).mean() < 0.1 * np.abs(exact).mean(), head


def test_a_transformer_goes_to_another_back_end(cache, caplog):
    model = Model.load(write_network(cache / "a.bin.gz", version=17, blocks=["attention"]))
    states = sample_states(Rules.of("go", 9), 2)
    assert NetworkEvaluator(model).backend != "numba-int8"
    assert not caplog.text
    NetworkEvaluator(model, backend="numba-int8")(states)
    assert "it cannot run a network with the operator" in caplog.text


def test_a_kernel_that_it_has_no_layer_for_is_declined():
    graph = graph_of([("Conv", "x kernels", "y", {"strides": [2, 2]})], ["y"], kernels=np.ones((1, 1, 1, 1)))
    with pytest.raises(UnsupportedGraphError, match="strides"):
        CompiledNetwork(graph, (1, 4, 4), 1)


def test_a_position_gets_the_same_answer_in_any_batch_and_on_any_thread():
    model = Model.load(shipped_model("hex"))
    planes = planes_for(model, 7, 6)
    together = CompiledNetwork(model.graph, planes.shape[1:], 3)(planes)
    one_at_a_time = CompiledNetwork(model.graph, planes.shape[1:], 2)
    for row in reversed(range(len(planes))):
        for head, alone in one_at_a_time(planes[row : row + 1]).items():
            assert np.array_equal(alone[0], together[head][row])
    assert len(np.unique(together["value"])) == len(planes)
