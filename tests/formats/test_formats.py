"""Files as earlier releases wrote them. A sample is never rewritten: a new version gets a new folder."""

import io
import json
import logging
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from fupan.engine import FupanError, Model, Position, Rules, evaluator_for, read_records
from fupan.tools import MatchSettings, play_match, score, write_report
from fupan.trainer import Run, finetune, load_settings, train

HEX = Rules.of("hex", 4)


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "version1", tmp_path / "samples"))


def resume(folder):
    return train(load_settings(f"{folder}/settings.toml", ["iterations=3"]), folder)


def rematch(games):
    return play_match("model.onnx,sims=4", "random", HEX, MatchSettings(games), "match")


@pytest.mark.parametrize("name", ["model.onnx", "muzero.onnx"])
def test_a_model_judges_as_it_did_and_is_enough_to_go_on_from(name):
    then = json.loads(Path("verdicts.json").read_text())[name]
    now = evaluator_for(Model.load(name), backend="onnxruntime")(Position(HEX, then["moves"]).state)
    assert [now.value[0], *now.logits[0]] == pytest.approx([then["value"], *then["logits"]], abs=1e-4)
    assert play_match(f"{name},sims=4", "random", HEX, MatchSettings(2))["games"] == 2
    assert len(finetune(name, "tuned", ["iterations=1", "selfplay.workers=1"]).metrics()) == 1


def test_a_tasks_model_is_scored():
    assert len(score("task-run/model.onnx", episodes=2)["returns"]) == 2


@pytest.mark.parametrize("folder", ["run", "task-run"])
def test_a_run_resumes_with_all_that_it_held(folder, caplog):
    before = [json.loads(line) for line in Path(folder, "metrics.jsonl").read_text().splitlines()]
    with caplog.at_level(logging.WARNING):
        *kept, added = resume(folder).metrics()
    assert (kept, caplog.text) == (before, "")
    assert added["buffer_states"] >= before[-1]["buffer_states"] > 0
    assert sum(game.score is not None for game in Run(folder).episodes(2)) == before[-1]["games"]
    assert Run(folder).buffer_record(2).highest


def test_a_run_is_reported_on():
    write_report(["run"], "report.html")
    assert "<svg" in Path("report.html").read_text()


def test_a_match_gives_its_result_again_and_goes_on():
    then, games = json.loads(Path("match/result.json").read_text()), Path("match/games.jsonl").read_text()
    assert then.items() <= json.loads(json.dumps(rematch(4))).items()
    assert rematch(6)["games"] == 6 and Path("match/games.jsonl").read_text().startswith(games)
    (record,) = read_records(Path("match/game-00000.sgf"))
    assert record.final.rules == HEX


@pytest.mark.parametrize(
    ("name", "use"), [("run/run.json", lambda: resume("run")), ("match/match.json", lambda: rematch(6))]
)
def test_a_newer_folder_is_refused_and_left_alone(name, use):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    Path(name).write_text(json.dumps(json.loads(Path(name).read_text()) | {"format": 99}))
    before = contents()
    with pytest.raises(FupanError, match="format 99; upgrade"):
        use()
    assert contents() == before


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def trapped_arrays():
    np.savez(file := io.BytesIO(), **dict.fromkeys(("index", "steps", "policies"), np.array([Trap()])))
    return file.getvalue()


def test_a_pickle_in_a_replay_file_is_not_run():
    Path("run/replay/000002.npz").write_bytes(trapped_arrays())
    with pytest.raises(FupanError, match="damaged"):
        Run("run").episodes(2)
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("member", "content"),
    [("learner.safetensors", pickle.dumps(Trap())), ("worker-0.npz", trapped_arrays())],
    ids=["weights", "worker"],
)
def test_a_pickle_in_a_checkpoint_is_not_run(member, content):
    with zipfile.ZipFile("run/checkpoints/000002.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | {member: content}
    with zipfile.ZipFile("run/checkpoints/000002.zip", "w") as archive:
        for name, each in members.items():
            archive.writestr(name, each)
    with pytest.raises(FupanError, match="damaged"):
        resume("run")
    assert not Path("sprung").exists()


def test_a_pickle_is_no_model():
    Path("model.onnx").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(FupanError, match="not an ONNX model"):
        Model.load("model.onnx")
    assert not Path("sprung").exists()
