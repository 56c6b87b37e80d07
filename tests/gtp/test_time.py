"""How much a move is searched. The engine's clock is replaced by one that counts evaluations."""

import io
import os
import threading
from types import SimpleNamespace

import pytest

from fupan.engine import NetworkEvaluator
from fupan.engine.play import model_player
from fupan.gtp import EngineSettings, serve
from fupan.gtp.commands import playing
from fupan.weights import shipped_model

BATCH = 16


class Engine:
    """Hex on 7×7, where each evaluation takes a millisecond."""

    def __init__(self):
        self.evaluated = 0
        self.answered_at = []
        self.progress = threading.Condition()

    def count(self, evaluations):
        with self.progress:
            self.evaluated += evaluations
            self.progress.notify_all()

    def write(self, answer):
        if answer.endswith(b"\n\n"):
            self.answered_at.append(self.evaluated)

    def flush(self):
        pass

    def serve(self, incoming, **options):
        serve(EngineSettings(shipped_model("hex", 7), backend="onnxruntime", **options), incoming, self)

    def costs(self, script, **options):
        """The evaluations of each of the script's commands, which all arrive at once."""
        self.answered_at.clear()
        self.serve(io.BytesIO(f"clear_board\n{script.replace(';', chr(10))}\n".encode()), **options)
        return [end - start for start, end in zip(self.answered_at, self.answered_at[1:], strict=False)]


@pytest.fixture
def engine(monkeypatch):
    engine = Engine()
    evaluate = NetworkEvaluator.__call__

    def counted(self, states):
        engine.count(len(states))
        return evaluate(self, states)

    monkeypatch.setattr(NetworkEvaluator, "__call__", counted)
    for module in (model_player, playing):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: engine.evaluated / 1000))
    return engine


@pytest.mark.parametrize("command", ["genmove", "reg_genmove", "lz-genmove_analyze", "kata-genmove_analyze"])
def test_moves_that_are_asked_for_at_once_each_get_their_time(engine, command):
    costs = engine.costs(f"{command} b;{command} w;{command} b", seconds=0.2)
    assert costs == pytest.approx([200] * 3, abs=BATCH)


def test_a_clock_is_not_charged_for_the_moves_ahead_in_line(engine):
    """A period of 2 s for 5 moves leaves (0.9 × 2 - 0.3) / 5 = 0.3 s for the first."""
    costs = engine.costs("time_settings 0 2 5;genmove b;genmove w;genmove b")
    assert costs[1:] == pytest.approx([300, 300, (0.9 * 1700 - 300) / 4], abs=BATCH + 4)


@pytest.mark.parametrize(
    ("settings", "left", "milliseconds"),
    [("fischer 60 10", 0.8, 420), ("fischer-capped 60 10 90 0.5", 60, 150)],
)
def test_fischer_time_as_gtp2ogs_sends_it(engine, settings, left, milliseconds):
    """The nearest limit, less a tenth and 0.3 s."""
    *_, cost = engine.costs(f"kata-time_settings {settings};time_left black {left} 0;genmove black")
    assert cost == pytest.approx(milliseconds, abs=BATCH)


def test_hexguis_interrupt_ends_a_search(engine):
    interrupted, whole = engine.costs("genmove b;# interrupt;genmove w", simulations=300)
    assert interrupted <= BATCH < 280 < whole


def test_a_spent_clock_gets_an_answer_after_one_step(engine):
    *_, spent, plenty = engine.costs(
        "time_settings 9999 0 0;time_left b 0 0;genmove b;genmove w", simulations=300
    )
    assert spent <= BATCH < 280 < plenty


def test_it_ponders_after_its_move_and_only_until_the_next_command(engine):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as incoming, os.fdopen(writing, "wb", buffering=0) as commands:
        options = {"simulations": 8, "ponder": True}
        thread = threading.Thread(target=engine.serve, args=(incoming,), kwargs=options)
        thread.start()
        commands.write(b"genmove b\n")
        with engine.progress:
            pondered = engine.progress.wait_for(lambda: engine.evaluated > 500, timeout=120)
            commands.write(b"quit\n")
        thread.join()
    assert pondered
    assert engine.answered_at[0] < 500 < engine.answered_at[1] < 10_000  # A full tree holds 240,000.
