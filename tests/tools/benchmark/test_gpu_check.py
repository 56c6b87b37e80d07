"""The whole rehearsal, `fupan check-gpu --device cpu`, takes too long for here."""

import pytest
from models import hex_models, planes_for

from fupan.engine.inference.backends.pytorch.operators import OPERATORS
from fupan.tools.benchmark.gpu_check import agreement, check


@pytest.fixture(autouse=True)
def shortened(monkeypatch):
    old, new, _ = hex_models()
    case = agreement._case("tiny", new.graph, planes_for(new, 4), old.graph)
    monkeypatch.setattr(agreement, "_cases", lambda own_model: [case])
    monkeypatch.setattr(check, "_load", lambda *_: check.Load(new, 4, 0.001, 0))
    monkeypatch.setattr(check, "selfplay_rate", lambda *_: 1.0)
    monkeypatch.setattr("fupan.engine.inference.backends.pytorch.forwards.LARGEST_BATCH", 16)


def test_a_back_end_that_computes_wrongly_fails_the_check(monkeypatch):
    monkeypatch.setitem(OPERATORS, "Relu", abs)
    result = check.check_gpu("cpu")
    assert not result["passed"] and "learning" not in result
    assert check.describe_check(result).count("FAILED") == 3


def test_a_part_that_fails_leaves_the_others_results(monkeypatch):
    monkeypatch.setattr(check, "learning", lambda device: 1 / 0)
    result = check.check_gpu("cpu")
    assert [line["passed"] for line in result["agreement"]] == [True, True]
    assert not result["passed"] and "ZeroDivisionError" in result["learning"]["traceback"]
    text = check.describe_check(result)
    assert "Training FAILED: division by zero" in text and "of the bare back end" in text
