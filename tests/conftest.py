import os
import signal

import pytest

os.environ["ORT_DISABLE_TELEMETRY"] = os.environ["OPENVINO_TELEMETRY_OPTOUT"] = "1"
# The developer's own default models must not play in the tests.
os.environ["FUPAN_CONFIG"] = os.devnull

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
