import math

import pytest
import torch
from runs import tiny

from fupan.engine import FupanError
from fupan.trainer import finetune
from fupan.trainer.learning.pull import drift

PULLED = ["finetune.fill_iterations=0", "finetune.check_share=0", "selfplay.workers=1", "finetune.pull=1"]


def test_drift_adds_up_the_heads_and_ignores_moves_that_are_never_tried():
    inputs = {"planes": torch.zeros(1, 1, 5, 5), "sensible": torch.tensor([[True, True, False]])}
    parent = {"policy": [[0.0, 0.0, 0.0]], "value": [0.5], "score": [2.0], "rank": [0.0]}
    ours = {"policy": [[math.log(3), 0.0, 9.0]], "value": [0.2], "score": [7.0], "rank": [9.0]}
    parent, ours = ({name: torch.tensor(head) for name, head in heads.items()} for heads in (parent, ours))
    divergence = 0.5 * math.log(0.5 / 0.75) + 0.5 * math.log(0.5 / 0.25)
    assert drift(ours, parent, inputs).item() == pytest.approx(divergence + 0.3**2 + (5 / 5) ** 2)
    assert drift(parent, parent, inputs).item() == 0


def test_a_stronger_pull_leaves_less_drift_on_the_runs_board_and_on_others(trained_run, tmp_path):
    rehearsed = [*PULLED, "finetune.rehearsal_sizes=[3,5]", "optimizer.steps=16", "iterations=1"]
    weak, strong = (
        finetune(trained_run.path, tmp_path / pull, [*rehearsed, f"finetune.pull={pull}"]).metrics()[0]
        for pull in ("0.001", "100")
    )
    assert strong["pull_loss"] < weak["pull_loss"]
    assert strong["rehearsal_loss"] < weak["rehearsal_loss"] / 2


def test_a_pulled_run_resumes_without_its_parent_as_if_unbroken(trained_run, tmp_path):
    rehearsed = [*PULLED, "finetune.rehearsal_sizes=[5]"]
    whole = finetune(trained_run.path, tmp_path / "whole", [*rehearsed, "iterations=2"])
    parts = finetune(trained_run.path, tmp_path / "parts", [*rehearsed, "iterations=1"])
    finetune(parts.path, parts.path, ["iterations=2"])
    assert parts.checkpoint().learner == whole.checkpoint().learner


def test_a_run_without_a_parent_has_nothing_to_be_pulled_toward():
    with pytest.raises(FupanError, match="only fupan finetune has"):
        tiny("finetune.pull=1")
