import numpy as np
import pytest
from models import planes_for

from fupan.engine import Model
from fupan.engine.inference.backends import BACKENDS, REFERENCE, promising_backends
from fupan.engine.inference.backends.rounding import round_kernels
from fupan.weights import shipped_model

SHIPPED = sorted(shipped_model("go").parent.glob("*.onnx"))


def test_rounding_keeps_the_sum_of_each_kernel():
    # Rounding to the nearest would make the first kernel's sum 0 in place of 3, and the second's -9 for -7.
    first = [0.4, 0.3, 0.3, 0.45, 0.3, 0.3, 0.35, 0.3, 0.3]
    second = [-0.6, -0.9, -0.9, -0.8, -0.8, -0.8, -0.8, -0.7, -0.75]
    rounded = round_kernels(np.array([first, second], np.float32).reshape(1, 2, 3, 3))
    assert rounded.dtype == np.float32
    assert rounded.reshape(2, 9).tolist() == [[1, 0, 0, 1, 0, 0, 1, 0, 0], [0, -1, -1, -1, -1, -1, -1, 0, -1]]


def test_rounding_leaves_whole_numbers_and_moves_no_weight_past_one():
    weights = np.random.default_rng(0).uniform(-63.5, 63.5, (8, 8, 3, 3)).astype(np.float32)
    rounded = round_kernels(weights)
    assert ((rounded == np.floor(weights)) | (rounded == np.ceil(weights))).all()
    assert (round_kernels(rounded) == rounded).all()


@pytest.mark.parametrize("int8", ["openvino-int8", "numba-int8"])
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_model_keeps_its_values_in_int8(path, int8):
    model = Model.load(path)
    if int8 not in promising_backends(model.graph):
        pytest.skip("OpenVINO is not installed")
    planes = planes_for(model, 96, model.info.size)
    exact, rounded = (
        BACKENDS[backend](model.graph, planes.shape[1:], 1)(planes)["value"] for backend in (REFERENCE, int8)
    )
    assert np.abs(rounded - exact).mean() < 0.05
