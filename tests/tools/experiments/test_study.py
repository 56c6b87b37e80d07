import json
import multiprocessing
import shutil
import threading
import time

import numpy as np
import pytest
from katago_files import write_network
from PIL import Image
from runs import TINY

from fupan.engine import FupanError, Model
from fupan.tools import run_study
from fupan.tools.experiments.plan import Study
from fupan.tools.experiments.standings import describe_study
from fupan.trainer import Run
from fupan.weights import shipped_model

# Only a4 joins the three black stones to the last row.
WON = {"size": 4, "moves": "a1 b4 a2 c4 a3 d4", "winning": ["a4"]}


def write_lines(path, *records):
    path.write_text("".join(f"{json.dumps(record)}\r\n" for record in records) + "\r\n", encoding="utf-8-sig")
    return path


def write_study(folder, *keys, **arms):
    lines = [
        'settings = "hex7"',
        f"set = {json.dumps(TINY)}",
        "seeds = [1, 2]",
        "games = 2",
        "simulations = 2",
    ]
    lines += [*keys, "[arms]", *(f"{name} = {json.dumps(changes)}" for name, changes in arms.items())]
    (folder / "study.toml").write_text("\r\n".join(lines), encoding="utf-8-sig")
    return folder / "study.toml"


@pytest.mark.slow
def test_a_study_trains_every_arm_from_every_seed_resumes_and_can_gain_an_arm(tmp_path):
    path, out = write_study(tmp_path, rgsc=[], other=["control.method=none"]), tmp_path / "out"
    solved = write_lines(tmp_path / "solved.jsonl", WON, WON | {"winning": ["d1"]})
    result = run_study(path, out, solved=solved)
    settings = Run(out / "other-2").settings
    assert (settings.seed, settings.control.method) == (2, "none")
    first, other = result["arms"]
    assert sum(first["by_seed"]) == pytest.approx(0, abs=1e-9)
    assert other["elo"] == pytest.approx(np.mean(other["by_seed"]))
    assert len(other["solved"]["by_seed"]) == 2 and set(other["solved"]["by_seed"]) <= {0, 0.5}
    assert len(list((out / "matches").iterdir())) == 6
    assert run_study(path, out, solved=solved) == result
    run_study(
        write_study(tmp_path, rgsc=[], third=["control.method=gevc"], other=["control.method=none"]), out
    )
    assert len(list((out / "matches").iterdir())) == 15


def test_a_study_fine_tunes_its_base_and_draws_the_curves(tmp_path):
    keys = ['base = ["control.method=none", "iterations=4"]', "checkpoints = 2"]
    stages = ["finetune.head_iterations=1", "finetune.head_steps=2", "finetune.fill_iterations=0"]
    path = write_study(tmp_path, *keys, none=["control.method=none"], rgsc=stages)
    result = run_study(path, out := tmp_path / "out")
    assert [line["stage"] for line in Run(out / "rgsc-1").metrics()] == ["heads", "train"]
    assert Run(out / "rgsc-1").settings.finetune.source == Run(out / "none-2").settings.finetune.source != ""
    assert [point["states"] for point in result["base"]] == [240, 480]
    assert [point["states"] for point in result["arms"][1]["curve"]] == [120, 240]
    # Six matches among the last models; four earlier ones and two of the base meet each of two anchors.
    assert len(list((out / "matches").iterdir())) == 6 + (4 + 2) * 2
    assert describe_study(result).endswith("the base")
    assert Image.open(out / "elo.png").size == (396, 306)


def write_tuning_study(folder, *keys):
    small = [change for change in TINY if not change.startswith(("network.", "iterations"))]
    lines = ['parent = "shipped:hex7"', f"set = {json.dumps([*small, 'control.method=none'])}", *keys]
    lines += ["seeds = [1, 2]", "games = 2", "simulations = 2", 'opponents = "first arm"']
    lines += ["[arms]", "plain = []", 'longer = ["selfplay.states=160"]']
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


def test_a_study_fine_tunes_a_named_parent_for_equal_time(tmp_path):
    """Any iteration takes longer than the time allowed, so each run has just one."""
    path = write_tuning_study(tmp_path, "minutes = 0.00001", 'judge = "shipped:hex11"', "resign = 0.1")
    result = run_study(path, out := tmp_path / "out")
    assert [point["states"] for arm in result["arms"] for point in arm["curve"]] == [120, 160]
    assert Run(out / "plain-1").settings.finetune.source == Model.load(shipped_model("hex", 7)).fingerprint
    terms = json.loads((out / "matches" / "parent@0 v plain-1@1" / "match.json").read_text())
    assert terms["players"][0] == "shipped:hex7,sims=2,resign=0.1"
    assert terms["judge"] == Model.load(shipped_model("hex", 11)).fingerprint
    assert run_study(path, out) == result


def test_a_run_whose_iterations_end_before_its_time_is_not_rated(tmp_path):
    with pytest.raises(FupanError, match="end of its 2 iterations before its time was up"):
        run_study(write_study(tmp_path, "minutes = 1000", one=[], other=[]), tmp_path / "out")


@pytest.mark.parametrize(
    ("keys", "change", "cause"),
    [
        (['parent = "shipped:hex7"'], "seed=0", "either settings, to train from scratch, or a parent"),
        (['judge = "shipped:go9"'], "seed=0", "for go, not for hex"),
        ([], "iterations=3", "same number of states"),
        (['base = ["game.size=5"]'], "seed=0", "base must have the same game"),
        (['base = ["control.metod=none"]'], "seed=0", "did you mean control.method"),
        (["checkpoints = 0"], "seed=0", "checkpoints: Input should be greater than 0"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused_before_it_trains(tmp_path, keys, change, cause):
    with pytest.raises(FupanError, match=cause):
        run_study(write_study(tmp_path, *keys, one=[], other=[change]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_projects_studies_are_valid(tmp_path, pytestconfig):
    folder = shutil.copytree(pytestconfig.rootpath / "studies", tmp_path / "studies")
    write_network(folder / "b6c96.bin.gz")  # A user brings the real one.
    studies = [Study.load(path) for path in folder.glob("*.toml")]
    assert studies and all(len(each.runs(tmp_path)) == len(each.arms) * len(each.seeds) for each in studies)


@pytest.mark.slow
def test_a_study_whose_worker_is_killed_resumes_that_run_and_finishes(tmp_path, caplog):
    path = write_study(tmp_path, "opponents = 'first arm'", rgsc=[], other=["control.method=none"])
    out = tmp_path / "out"
    earlier = set(multiprocessing.active_children())

    def kill_the_worker_in_its_first_run():
        while not (out / "rgsc-1" / "run.json").exists():
            time.sleep(0.01)
        (worker,) = set(multiprocessing.active_children()) - earlier
        worker.kill()

    threading.Thread(target=kill_the_worker_in_its_first_run, daemon=True).start()
    result = run_study(path, out)
    assert "died; starting it again" in caplog.text
    assert [line["iteration"] for line in Run(out / "rgsc-1").metrics()] == [1, 2]
    assert [arm["arm"] for arm in result["arms"]] == ["rgsc", "other"]
    assert len(list((out / "matches").iterdir())) == 5
