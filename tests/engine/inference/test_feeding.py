import heapq
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client
from types import SimpleNamespace

import numpy as np
import pytest
from models import assert_close, hex_models, planes_for, reference_outputs

from fupan.engine import NetworkEvaluator
from fupan.engine.inference.backends.batching import Layout, Pending
from fupan.engine.inference.backends.pytorch import forwards
from fupan.engine.inference.feeding.queues import NetworkQueue, Request
from fupan.engine.system.devices import DeviceError


def client(model, address, backend="torch"):
    return NetworkEvaluator(model, backend=backend, device="cpu", feeder=address).outputs


def test_clients_of_two_models_and_two_boards_each_get_their_own_answers(feeder_in_a_thread, monkeypatch):
    monkeypatch.setattr(forwards, "LARGEST_BATCH", 16)
    address, evaluated = feeder_in_a_thread

    def ask(number):
        model = hex_models()[number % 2]
        outputs = client(model, address)
        for count, size in ((1 + number, 4), (20, 4), (3, 5)):
            planes = planes_for(model, count + number, size)[number:]
            assert_close(outputs(planes), reference_outputs(model.graph, planes), 1e-4)

    hex_models()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ask, range(4)))
    assert evaluated() > 4 * 23


def test_a_runs_next_model_takes_over_the_back_end_of_the_last(feeder_in_a_thread, monkeypatch):
    built = []
    program = forwards.Program
    monkeypatch.setattr(forwards, "Program", lambda *arguments: built.append(True) or program(*arguments))
    address, _ = feeder_in_a_thread
    for model in hex_models():
        planes = planes_for(model, 2)
        assert_close(client(model, address)(planes), reference_outputs(model.graph, planes), 1e-4)
    assert len(built) == 1


def test_the_feeder_outlasts_a_client_that_dies_waiting_and_one_without_the_key(feeder_in_a_thread):
    address, _ = feeder_in_a_thread
    model = hex_models()[0]
    planes = planes_for(model, 2)
    dying, living = client(model, address), client(model, address)
    dying(planes)
    living(planes)
    dying._connection.send_bytes((2).to_bytes(4))
    del dying
    with pytest.raises(AuthenticationError):
        Client(address.socket, authkey=b"another")
    assert_close(living(planes), reference_outputs(model.graph, planes), 1e-4)


def test_half_precision_that_overflows_gives_way_to_single(feeder_in_a_thread, monkeypatch):
    rows = forwards.TorchForward._rows

    def overflowing(self, inputs):
        return rows(self, inputs) * (np.nan if self._program._precision.itemsize == 2 else 1)

    monkeypatch.setattr(forwards.TorchForward, "_rows", overflowing)
    model = hex_models()[0]
    outputs = client(model, feeder_in_a_thread[0], "auto")
    assert np.isfinite(outputs(planes_for(model, 2))["value"]).all()
    assert outputs.backend == "torch"


def test_running_out_of_memory_says_what_to_lower(feeder_in_a_thread, monkeypatch):
    def start(self, parts):
        raise RuntimeError(
            "MPS backend out of memory (MPS allocated: 9 GB).\nUse a variable to lift the limit."
        )

    model = hex_models()[0]
    outputs = client(model, feeder_in_a_thread[0])
    outputs(planes_for(model, 2))
    monkeypatch.setattr(forwards.TorchForward, "start", start)
    with pytest.raises(DeviceError, match=r"^self-play ran out of memory .* lower selfplay\.workers.*$"):
        outputs(planes_for(model, 2))


class ImaginaryGpu(forwards.TorchForward):
    """It takes a tick for each request in a batch, and 2 more for the batch."""

    layout = Layout({})
    largest_batch = 100

    def __init__(self):
        self.now = 0
        self.busy_until = 0
        self.batches = []

    def start(self, parts):
        end = self.busy_until = max(self.now, self.busy_until) + len(parts) + 2
        self.batches.append(len(parts))
        return Pending(np.zeros((len(parts), 0)), lambda: self.now >= end)


def test_fifteen_workers_keep_the_gpu_busy_with_merged_batches():
    """A search takes 6 ticks. In lockstep, the GPU would stand idle for 6 of every 23."""
    gpu = ImaginaryGpu()
    queue = NetworkQueue(SimpleNamespace(shape=()), SimpleNamespace(forward_for=lambda _: gpu, backend=""))
    queue.clients = 15
    arrivals = [0] * 15
    worker = SimpleNamespace(send_bytes=lambda _: heapq.heappush(arrivals, gpu.now + 6))
    mailbox = SimpleNamespace(inputs=np.zeros(1), rows=np.zeros((1, 0)))
    idle_ticks = 0
    for gpu.now in range(1000):
        while arrivals and arrivals[0] <= gpu.now:
            heapq.heappop(arrivals)
            queue.waiting.append(Request(worker, mailbox, 1))
        queue.advance()
        idle_ticks += gpu.busy_until <= gpu.now
    assert idle_ticks == 0
    assert min(gpu.batches) >= 5
