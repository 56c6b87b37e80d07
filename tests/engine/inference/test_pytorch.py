"""The torch back end, on every device that the machine has. ONNX Runtime gives the expected outputs."""

import contextlib
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
import pytest
import torch
from katago_files import write_network
from models import DEVICES, assert_close, hex_models, planes_for, random_models, reference_outputs
from runs import tiny, tiny_task
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from fupan.engine import Model, Rules
from fupan.engine.encoders import find_encoder, sample_states
from fupan.engine.inference.backends import INPUT, Graph, open_backend
from fupan.engine.inference.backends.interface import UnsupportedGraphError
from fupan.engine.inference.backends.pytorch import forwards
from fupan.engine.inference.backends.pytorch.program import Program
from fupan.engine.inference.muzero import dynamics_probe_for
from fupan.engine.katago import read_network
from fupan.engine.katago.graph import graph_of
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter
from fupan.trainer.networks.own import OwnNetwork

ROOT = Path(__file__).parents[3]
TRANSFORMER = ("attention", "learned_attention", "feed_forward")


def katago_graph(folder, **shape):
    graph = graph_of(read_network(write_network(folder / "tiny.bin.gz", **shape)), INPUT)
    return Graph(graph.proto.SerializeToString(), graph.heads, {})


def katago_planes(count):
    return find_encoder("go", "katago").encode(sample_states(Rules.of("go", 5), count))


def board_graphs(settings):
    (model,) = random_models(settings)
    planes = planes_for(model, 5, settings.game.size)
    yield model.graph, planes
    if model.dynamics:
        yield model.dynamics_graph, dynamics_probe_for(model, planes.shape[1:]).inputs


def task_graphs(settings):
    (model,) = random_models(settings)
    observations = domain_of(settings).input_format().examples
    yield model.graph, observations
    hidden = reference_outputs(model.graph, observations)["hidden"]
    actions = np.eye(model.info.task["actions"], dtype=np.float32)[:2]
    yield model.dynamics_graph, np.concatenate([hidden, actions], 1)


def own_graph():
    settings = tiny("game.size=7", "loss.ownership=0", "loss.reply=0", "loss.score=0")
    network = OwnNetwork(runpy.run_path(ROOT / "examples" / "own_network.py")["build"](), settings)
    model = Exporter(network, settings).export(network, {})
    return model.graph, planes_for(model, 3, 7)


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    """Every kind that a model can have, each with some inputs. A GPU's machine may lack the tasks."""
    folder = tmp_path_factory.mktemp("katago")
    released = Model.load(ROOT / "tests" / "formats" / "version1" / "model.onnx")
    muzero = ["network.kind=muzero", "search.solver=false", "selfplay.exploration=0.1", "game.size=6"]
    return [
        (released.graph, planes_for(released, 3)),
        *board_graphs(tiny(*muzero, preset="breakthrough6")),
        *(task_graphs(tiny_task("network.value_prefix=3")) if find_spec("gymnasium") else []),
        *(task_graphs(tiny_task(preset="atari")) if find_spec("ale_py") else []),
        own_graph(),
        (katago_graph(folder, version=15, blocks=("nested", "pooling"), activation="MISH"), katago_planes(3)),
        (katago_graph(folder, version=17, blocks=TRANSFORMER, final_norm="board"), katago_planes(3)),
    ]


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("backend", ["torch", "torch-fp16"])
def test_every_kind_of_graph_agrees_with_the_reference(graphs, backend, device):
    exact = (backend, device) == ("torch", "cpu")  # On a GPU, single precision is TF32.
    for graph, inputs in graphs:
        forward = open_backend(backend, graph, inputs.shape[1:], 1, device)
        assert_close(forward(inputs), reference_outputs(graph, inputs), 1e-4 if exact else 0.03)


class Recording(TorchDispatchMode):
    """Keeps each kernel that torch runs, with its tensors."""

    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, kernel, types, arguments=(), options=None):
        result = kernel(*arguments, **options or {})
        self.calls.append((kernel, arguments, options or {}, result))
        return result

    def replay(self):
        """As a CUDA graph does: on the same memory, with no Python of the caller's."""
        for kernel, arguments, options, result in self.calls:
            if not kernel.is_view:
                result.copy_(kernel(*arguments, **options))


def test_after_its_first_call_a_program_moves_nothing_between_host_and_device(graphs):
    """That would break a CUDA graph's capture. Tensors on the meta device have no values to be read."""
    for graph, inputs in graphs:
        program = Program(graph, torch.device("meta"), torch.float16)
        batch = torch.from_numpy(inputs).to("meta")
        program(batch)
        with Recording() as recording:
            program(batch)
        for kernel, *tensors in recording.calls:
            devices = {leaf.device for leaf in tree_leaves(tensors) if torch.is_tensor(leaf) and leaf.ndim}
            assert len(devices) <= 1, kernel


def test_half_precision_is_for_the_board_and_the_value_keeps_single():
    model = hex_models()[0]
    with Recording() as recording:
        Program(model.graph, torch.device("cpu"), torch.float16)(torch.from_numpy(planes_for(model, 2)))
    aten = torch.ops.aten
    for wanted, precision in ((aten.convolution.default, torch.float16), (aten.addmm.default, torch.float32)):
        assert {result.dtype for kernel, _, _, result in recording.calls if kernel == wanted} == {precision}


@pytest.fixture
def captured(monkeypatch):
    """Stands in for CUDA's streams and graphs on the CPU, and lists the graphs that are captured."""
    captures = []
    event = SimpleNamespace(query=lambda: True, synchronize=lambda: None)
    stream = SimpleNamespace(record_event=lambda: event, synchronize=lambda: None)
    stand_ins = {
        "Stream": lambda device: stream,
        "stream": contextlib.nullcontext,
        "device": contextlib.nullcontext,
        "graph_pool_handle": object,
        "CUDAGraph": Recording,
        "graph": lambda graph, *_, **__: captures.append(graph) or graph,
    }
    for name, stand_in in stand_ins.items():
        monkeypatch.setattr(torch.cuda, name, stand_in)
    monkeypatch.setattr(forwards, "PLAYING_BATCH", 4)
    return captures


def test_captured_graphs_serve_new_inputs_and_new_weights(captured, tmp_path):
    """A transformer's rotations depend on the weights and on the board's shape alike."""
    first, second = (katago_graph(tmp_path, version=17, blocks=TRANSFORMER, seed=seed) for seed in (0, 1))
    planes = katago_planes(7)
    forward = forwards.CudaForward(first, planes.shape[1:], torch.device("cpu"), torch.float32)
    assert len(captured) == 3  # for 4, 2 and 1
    for graph in (first, second, first):
        forward.take_weights(graph)
        for batch in (planes, planes[4:], planes[:1]):
            assert_close(forward(batch), reference_outputs(graph, batch), 1e-4)
    assert len(captured) == 6  # The batch of 7 needed more memory, so 8, 4 and 1 were captured in that.


@pytest.mark.parametrize("device", DEVICES)
def test_batches_of_any_size_get_their_own_answers_from_the_newest_weights(device):
    old, new, _ = hex_models()
    planes = planes_for(old, 300)
    forward = open_backend("torch", old.graph, planes.shape[1:], 1, device)
    forward.largest_batch = 256
    forward(planes[:20])
    forward.take_weights(new.graph)
    for batch in (planes[:20], planes, planes[7:8]):
        assert_close(forward(batch), reference_outputs(new.graph, batch), 3e-3)


def test_there_are_few_sizes_of_batch_and_they_waste_little():
    sizes = {count: forwards.padded_size(count) for count in range(1, 2049)}
    assert [sizes[count] for count in (1, 3, 17, 128, 129, 257, 1025)] == [1, 4, 32, 128, 144, 288, 1152]
    assert len(set(sizes.values())) == 44
    assert all(count <= size < 1.125 * count for count, size in sizes.items() if count >= 128)


def test_an_unknown_operator_is_named():
    model = hex_models()[0]
    proto = onnx.load_from_string(model.content)
    next(node for node in proto.graph.node if node.op_type == "Relu").op_type = "Celu"
    with pytest.raises(UnsupportedGraphError, match="operator Celu"):
        open_backend("torch", model.graph._replace(content=proto.SerializeToString()), (4, 4, 4), 1, "cpu")


def test_playing_on_the_cpu_does_not_import_torch():
    program = "import sys, fupan.engine.inference, fupan.gtp.session; print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
