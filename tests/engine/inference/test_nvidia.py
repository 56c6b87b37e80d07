"""ONNX Runtime's GPU back ends. Most of them run here with its CPU provider in the GPU's place."""

from pathlib import Path

import onnx
import pytest
from models import assert_close, hex_models, planes_for, reference_outputs

from fupan.engine import Model
from fupan.engine.inference.backends import INPUT, open_backend
from fupan.engine.inference.backends.nvidia import forwards
from fupan.engine.inference.backends.onnx_runtime import onnx_runtime, onnx_session
from fupan.engine.system.devices import nvidia_gpus
from fupan.engine.system.machine import installed_version

RELEASED = Path(__file__).parents[2] / "formats" / "version1" / "model.onnx"


@pytest.fixture
def sessions(monkeypatch, tmp_path):
    """The graph and the first provider's options of each session that is built."""
    built = []

    def on_cpu(content, providers):
        built.append((onnx.load_from_string(content).graph, providers[0][1]))
        return onnx_session(content)

    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path))
    monkeypatch.setattr(forwards, "gpu_session", on_cpu)
    monkeypatch.setattr(
        forwards, "_on_gpu", lambda array, _: onnx_runtime().OrtValue.ortvalue_from_numpy(array)
    )
    return built


@pytest.mark.parametrize(("backend", "tolerance"), [("cuda", 1e-5), ("cuda-fp16", 0.02)])
def test_sessions_have_fixed_sizes_and_outlast_all_but_the_first_change_of_weights(
    sessions, backend, tolerance
):
    first, *later = hex_models()
    planes = planes_for(first, 20)
    forward = open_backend(backend, first.graph, planes.shape[1:], 1, "cuda:1")
    for model in (first, *later):
        if model is not first:
            forward.take_weights(model.graph)
        for batch in (planes, planes[:9]):
            assert_close(forward(batch), reference_outputs(model.graph, batch), tolerance)
    sizes = [graph.input[0].type.tensor_type.shape.dim[0].dim_value for graph, _ in sessions]
    assert sizes == [4, 32, 128, 32]
    assert {options["device_id"] for _, options in sessions} == {1}


def test_tensorrt_gets_a_released_model_with_nothing_but_a_cast_reading_its_bytes(sessions):
    def readers(graph):
        return [node.op_type for node in graph.node if INPUT in node.input]

    model = Model.load(RELEASED)
    planes = planes_for(model, 5)
    forward = open_backend("tensorrt", model.graph, planes.shape[1:], 1, "cuda")
    assert_close(forward(planes), reference_outputs(model.graph, planes), 1e-5)
    ((graph, options),) = sessions
    assert (readers(onnx.load(RELEASED).graph), readers(graph)) == (["Slice"], ["Cast"])
    assert options["trt_profile_max_shapes"] == f"planes:512x{planes.shape[1]}x4x4"


def test_each_models_engine_has_a_folder_of_its_own_and_old_ones_go(sessions, monkeypatch):
    monkeypatch.setattr(forwards, "KEPT_ENGINES", 2)
    one, two, three = hex_models()
    for model in (one, two, one, three):
        open_backend("tensorrt", model.graph, planes_for(one, 1).shape[1:], 1, "cuda")
    folders = [Path(options["trt_engine_cache_path"]) for _, options in sessions]
    assert folders[0] == folders[2] and len(set(folders)) == 3
    assert [folder.exists() for folder in folders] == [True, False, True, True]


@pytest.mark.skipif(
    bool(nvidia_gpus()) or not installed_version("onnxruntime-gpu"),
    reason="it takes the GPU build, and no GPU",
)
@pytest.mark.parametrize("backend", ["cuda", "tensorrt"])
def test_a_provider_that_cannot_start_names_the_library_and_the_extra_and_prints_nothing(
    backend, capfd, monkeypatch, tmp_path
):
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path))
    model = hex_models()[0]
    with pytest.raises(RuntimeError, match=rf"^\S+\.(so|dll).*; (pip install '\.\[{backend}\]'|.* driver)"):
        open_backend(backend, model.graph, planes_for(model, 1).shape[1:], 1, "cuda")
    assert capfd.readouterr() == ("", "")
