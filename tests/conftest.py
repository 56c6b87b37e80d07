import os
import signal
import socket
import threading

import pytest

os.environ["ORT_DISABLE_TELEMETRY"] = os.environ["OPENVINO_TELEMETRY_OPTOUT"] = "1"
# The developer's own default models must not play in the tests.
os.environ["FUPAN_CONFIG"] = os.devnull
# Many tests expect a run to repeat itself exactly, as only a CPU does. Those for a GPU name it.
os.environ["FUPAN_DEVICE"] = "cpu"

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# A shell's background job ignores SIGINT. Its children would too, and the tests of Ctrl-C would hang.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def trained_run(tmp_path_factory):
    """Three iterations of RGSC on tiny Hex. Tests only read it."""
    from runs import tiny

    from fupan.trainer import train

    return train(tiny("iterations=3"), tmp_path_factory.mktemp("run"))


@pytest.fixture
def feeder_in_a_thread(tmp_path_factory, monkeypatch):
    """A feeder's address, and a function that counts its evaluations. A process would import torch anew."""
    from fupan.engine.inference.feeding import FeederAddress
    from fupan.engine.inference.feeding.feeder import new_listener
    from fupan.engine.inference.feeding.server import Server

    monkeypatch.setattr("fupan.engine.inference.spares._spares", [])
    counts = []
    stopped = threading.Event()

    def serve():
        while not stopped.is_set():
            counts.append(server.step())

    with new_listener(tmp_path_factory.mktemp("feeder")) as listener:
        address = FeederAddress(listener.getsockname(), b"key")
        server = Server(listener, address.key)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield address, lambda: sum(counts)
        stopped.set()
        with socket.socket(listener.family) as knock:  # It sleeps until somebody comes.
            knock.connect(address.socket)
        thread.join()
