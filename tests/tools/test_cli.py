"""The commands, as a person types them."""

import json
import re
import subprocess
import sys

import pytest
from programs import fupan, refusal
from runs import tiny_flags

from fupan.engine import Model, read_records
from fupan.trainer.workers.worker import stored_entries
from fupan.weights import shipped_model


def test_train_resume_export_and_match(tmp_path):
    run, model = tmp_path / "my run", tmp_path / "a,b.onnx"
    for iterations in (1, 2):
        done = fupan("train", "hex7", "--out", run, *tiny_flags(), "--iterations", iterations)
    assert re.search(r"iteration 2/2 .* states/s .* left .* buffer regret .* losses: policy", done.stderr)
    assert "iteration 1/" not in done.stderr
    fupan("export", run, "--out", model, check=True)
    assert Model.load(model).info.training["iteration"] == 2
    result = json.loads(fupan("match", f"{model},sims=50", "random", "--games", 10, "--json").stdout)
    assert result["games"] == result["wins"] + result["losses"] + result["draws"] == 10
    assert (result["game"], result["size"]) == ("hex", 4)


def test_regret_writes_the_buffers_highest_first(trained_run, tmp_path):
    fupan("regret", trained_run.path, "--out", tmp_path, "--top", 3, "--sims", 20, check=True)
    entries = sorted(stored_entries(trained_run)[0], key=lambda entry: -entry.regret)
    records = [read_records(path)[0] for path in sorted(tmp_path.iterdir())]
    assert [tuple(record.final.moves) for record in records] == [entry.opening.moves for entry in entries[:3]]
    comment = records[0].root.main_line()[-1].text("C")
    assert re.search(
        rf"Regret {entries[0].regret:.3f}.*Replayed {entries[0].replays} times.*win rate", comment, re.S
    )


def test_a_person_plays_takes_a_hint_undoes_and_gets_the_record(tmp_path):
    typed = "z9\nhint\nundo\na1\nundo\nc3\nresign\n"
    shown = fupan(
        "play", "--game", "hex", "--size", 5, "--sims", 8, text=typed, cwd=tmp_path, check=True
    ).stdout
    assert re.search(r"is not a move.*Try [a-e]\d.*no move to take back.*Result: W\+R", shown, re.S)
    (record,) = read_records(tmp_path / "fupan-1.sgf")
    assert (record.final.moves[0], len(record.final.moves), record.winner) == (12, 2, -1)


@pytest.mark.slow
def test_match_and_rate_print_their_tables():
    shared = ("--game", "othello", "--size", 6, "--games", 4)
    assert re.search(
        r"4 games: .*95% interval.*Elo.*as white.*time used",
        fupan("match", "grave,sims=20", "random", *shared).stdout,
        re.S,
    )
    assert re.search(r"\+0 +0 .* random", fupan("rate", "random", "uct,sims=20", *shared).stdout)


def test_a_shipped_model_named_as_a_player_sets_the_game_and_size():
    result = json.loads(fupan("match", "shipped:hex7,sims=2", "random", "--games", 2, "--json").stdout)
    assert (result["game"], result["size"], result["games"]) == ("hex", 7, 2)


@pytest.mark.slow
def test_bench_reports_its_three_rates_on_several_cores():
    shape = ("--blocks", 1, "--channels", 8, "--sims", 4, "--batch", 8)
    result = json.loads(fupan("bench", "--game", "hex", "--size", 5, *shape, "--threads", 2, "--json").stdout)
    assert min(result[f"{name}_per_second"] for name in ("search_sims", "network_evals", "selfplay_sims")) > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["trian"], "No such command"),
        (["train", "hex7", "--out", "{}/run", "--set", "control.metod=none"], "did you mean control.method"),
        (["train", "hex7", "--out", "{}/run", "--minutes", "nan"], "--minutes"),
        (["gtp", "--model", "{}/cut.onnx"], "truncated"),
        (["gtp", "--game", "go", "--model", shipped_model("hex")], "for hex, not for go"),
        (["gtp", "--game", "go", "--model", "shipped:hex7"], "hex7.onnx is a model for hex"),
        (["match", "shipped:chess", "random"], "no model for 'chess'"),
        (["gtp", "--game", "chess"], "choose from go, hex, othello"),
        (["export", "{}", "--out", "{}/model.onnx"], "not a run folder"),
        (["match", "random", "random"], "--game"),
        (["match", "random", "random", "--game", "hex", "--out", "{}"], "already holds something"),
    ],
    ids=str,
)
def test_a_mistake_gets_one_line_and_writes_nothing(tmp_path, arguments, cause):
    (tmp_path / "cut.onnx").write_bytes(shipped_model("hex").read_bytes()[:9999])
    assert cause in refusal(*(str(word).format(tmp_path) for word in arguments))
    assert [path.name for path in tmp_path.iterdir()] == ["cut.onnx"]


def test_export_replaces_nothing_but_a_model(trained_run, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    assert "not a Fupan model" in refusal("export", trained_run.path, "--out", notes)
    assert notes.read_text() == "mine"


def test_without_the_train_extra_it_plays_and_says_what_to_install():
    code = "import sys; sys.modules.update(torch=None, onnx=None); from fupan.tools.cli import main; main()"

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-c", code, *arguments], input="genmove b\n", capture_output=True, text=True
        )

    assert run("gtp", "--sims", "4").stdout.startswith("= ")
    assert "[train]" in run("train", "hex7", "--out", "unused").stderr
