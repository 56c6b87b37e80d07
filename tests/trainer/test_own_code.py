"""A user's methods, regrets and networks, with those of examples/."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from clusters import loopback_cluster
from programs import fupan, refusal
from runs import TINY, games_of, one_game, tiny, tiny_flags, tiny_task

from fupan.engine import FupanError, Model, NetworkEvaluator, Position, Rules
from fupan.engine.system import plugins
from fupan.tools import MatchSettings, play_match, run_study, write_regrets, write_report
from fupan.trainer import Run, Settings, distill, finetune, load_settings, train
from fupan.trainer.domains import domain_of

EXAMPLES = Path(__file__).parents[2] / "examples"
SWING = f"control.method={EXAMPLES / 'restart_rule.py'}:BeforeTheSwing"
NEAR = f"control.method={EXAMPLES / 'regret_function.py'}:near_errors"
PLAIN = f"network.kind={EXAMPLES / 'network_kind.py'}:Plain"
QUICK = ["selfplay.workers=1", "selfplay.backend=onnxruntime"]


def method_file(folder, members):
    imports = "from fupan.trainer import *; from fupan.engine import Rules"
    source = f"{imports}\nclass Mine(SearchControl):\n    {members}\n"
    (folder / "mine.py").write_text(source)
    return f"control.method={folder / 'mine.py'}:Mine"


def test_the_example_rule_is_short_and_restarts_before_the_swing():
    assert len((EXAMPLES / "restart_rule.py").read_text().splitlines()) < 40
    control = tiny(SWING, "control.options.lead=1", "control.restart_rate=1").new_control(
        np.random.default_rng(0)
    )
    game = one_game()
    game.restarted = False
    game.steps["value"] = [0.1, -0.1, 0.2, 0.9]  # For Black: -0.1, -0.1, -0.2, 0.9.
    control.learn(game)
    assert control.choose().moves == game.moves[:2]  # The opening's move, and one step.


def test_a_resumed_run_of_an_own_method_is_the_unbroken_one_though_the_file_has_moved(tmp_path):
    changes = ["selfplay.workers=2", "selfplay.overlap=false", "control.options.lead=0"]
    whole = train(tiny(SWING, *changes, "iterations=3"), tmp_path / "whole")
    train(tiny(SWING, *changes, "iterations=2"), tmp_path / "broken")
    moved = shutil.copy(EXAMPLES / "restart_rule.py", tmp_path)
    broken = train(
        tiny(f"control.method={moved}:BeforeTheSwing", *changes, "iterations=3"), tmp_path / "broken"
    )
    assert whole.metrics()[-1]["restarted_games"] > 0
    assert games_of(broken) == games_of(whole)
    assert broken.settings.control.method == "restart_rule.py:BeforeTheSwing"
    with pytest.raises(FupanError, match=r"control\.options\.lead = 0, not None"):
        train(tiny(SWING, *changes[:2]), tmp_path / "broken")


def test_an_own_regret_is_the_target_of_the_heads_and_the_regret_in_the_buffer():
    settings = tiny(NEAR, "control.options.horizon=2", "game.size=3")
    game = one_game()
    game.steps["value"] = [0, 1, 1, 0]  # The outcomes are -1, 1, -1, 1, so the errors are 1, 0, 4, 1.
    store = domain_of(settings).store_type(settings, 3)
    store.add(1, [game])
    assert store.rows["regret"][:4].tolist() == [0.5, 2, 2.5, 1]
    control = settings.new_control(np.random.default_rng(0))
    entry = {"opening": game.opening.to_json(), "regret": 1.0, "first_regret": 1.0, "replays": 0}
    control.restore([entry], type(game.opening))
    control.learn(game)
    assert control.entries()[0].regret == 0.75


def test_an_own_regret_serves_a_task(tmp_path):
    (tmp_path / "mine.py").write_text("def constant(segment): return [0.25] * len(segment.steps)")
    run = train(tiny_task(f"control.method={tmp_path / 'mine.py'}:constant"), tmp_path / "run")
    assert run.metrics()[-1]["buffer_regret"] == 0.25


def test_a_run_and_its_model_run_no_file_until_the_user_names_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("regret_function.py", "network_kind.py"):
        shutil.copy(EXAMPLES / name, name)
    named = ["control.method=regret_function.py:near_errors", "network.kind=network_kind.py:Plain"]
    train(tiny(*named), "run")
    for name in ("regret_function.py", "network_kind.py"):
        for folder in (tmp_path, tmp_path / "run"):
            (folder / name).write_text("open('ran', 'w').close()\n" + (EXAMPLES / name).read_text())

    run = Run("run")
    run.export("model.onnx")
    write_report(["run"], "report.html", checkpoints=1, games=0)
    assert "buffer" in Path("report.html").read_text()
    assert play_match("run,sims=2", "random", Rules.of("hex", 4), MatchSettings(2))["games"] == 2
    assert fupan("gtp", "--model", "run", "--sims", 2, text="genmove b\n").stdout.startswith("= ")
    with pytest.raises(FupanError, match=r"pass --set control\.method=regret_function\.py:near_errors"):
        train(run.settings, "run")
    with pytest.raises(FupanError, match=r"pass --set network\.kind=network_kind\.py:Plain"):
        finetune("model.onnx", "tuned")
    with pytest.raises(FupanError, match=r"pass --method regret_function\.py:near_errors"):
        write_regrets("run", "dumps")
    assert not Path("ran").exists() and not Path("tuned").exists()

    assert write_regrets("run", "dumps", top=1, simulations=2, method="regret_function.py:near_errors")
    assert Path("ran").exists()


def test_a_changed_file_is_resumed_with_a_warning(tmp_path, caplog):
    train(tiny(method_file(tmp_path, "pass"), "iterations=1"), tmp_path / "run")
    assert "has changed" not in caplog.text
    assert train(tiny(method_file(tmp_path, "x = 1")), tmp_path / "run").last_iteration() == 2
    assert "mine.py has changed" in caplog.text


def test_a_settings_file_names_code_from_its_own_folder_and_settings_made_in_code_name_it_too(tmp_path):
    method_file(tmp_path, "heads = ('rank', 'regret')")
    file = tmp_path / "settings.toml"
    file.write_text('game = {name = "hex", size = 4}\ncontrol.method = "mine.py:Mine"\n')
    assert load_settings(file).heads == ["policy", "value", "rank", "regret"]
    values = tiny("iterations=1").model_dump()
    values["control"]["method"] = f"{tmp_path / 'mine.py'}:Mine"
    assert train(Settings(**values), tmp_path / "run").settings.control.method == "mine.py:Mine"


def test_an_installed_method_goes_by_its_name(tmp_path, monkeypatch):
    method_file(tmp_path, "has_buffer = True")
    package = tmp_path / "mine-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[fupan.methods]\nclever = mine:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.installed.cache_clear()
    try:
        assert tiny("control.method=clever").method.has_buffer
        with pytest.raises(FupanError, match="did you mean clever"):
            tiny("control.method=cleverr")
    finally:
        plugins.installed.cache_clear()
        sys.modules.pop("mine", None)


@pytest.mark.parametrize(
    "members, message",
    [
        ("heads = ('mine',)", "heads must be"),
        ("def __init__(self): pass", r"must take the arguments \(settings, rng\)"),
        ("def choose(self): return 3", "choose must return a state or None, not a int"),
        ("def learn(self, game): game.nothing", r"mine\.py, line 3: AttributeError"),
        ("def to_json(self): return {1}", "only what JSON can hold"),
        ("def score_states(self, states): return states.rank[0]", "score_states must return"),
        ("def regrets(self, game): return [0]", "a number for each of the"),
        ("def regrets(self, game): return game.regrets() + 5", "between 0 and 4"),
        ("def regrets(self, game): return game.regrets() * float('nan')", "and one is nan"),
        ("def emphases(self, game): return 2", "the emphases must be a number for each of the"),
        ("def emphases(self, game): return game.steps['move'] * 0", "from 1 to 1000, and one is 0"),
        ("def emphases(self, game): return game.steps['move'] * 0 + 1.5", "and one is 1.5"),
    ],
)
def test_a_method_that_breaks_the_interface_is_told_how(tmp_path, members, message):
    with pytest.raises(FupanError, match=message):
        train(tiny(method_file(tmp_path, members)), tmp_path / "run")


@pytest.mark.parametrize(
    "size, moves, message",
    [(4, (0, 0), "cannot be played"), (4, (0, 1, 4, 5, 8, 9, 12), "already over"), (5, (), "on size 5")],
)
def test_a_restart_that_cannot_be_played_is_refused(tmp_path, size, moves, message):
    members = f"def choose(self): return Opening(Rules.of('hex', {size}), {moves})"
    with pytest.raises(FupanError, match=message):
        train(tiny(method_file(tmp_path, members)), tmp_path / "run")


@pytest.mark.slow
def test_a_fault_in_another_process_is_one_line(tmp_path):
    members = "def learn(self, game): assert not __import__('multiprocessing').parent_process(), 'only here'"
    flags = tiny_flags(method_file(tmp_path, members), "selfplay.workers=2")
    done = fupan("train", "hex7", "--out", tmp_path / "run", *flags)
    assert done.returncode and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].endswith("mine.py, line 3: AssertionError: only here")


@pytest.mark.parametrize(
    "changes, message",
    [
        (["control.options.lead=1"], "rgsc is built in"),
        ([SWING, "control.options.led=1"], "did you mean lead"),
        (["control.method=absent.py:Mine"], "there is no file absent.py"),
        (["network.kind=alfazero"], "did you mean alphazero"),
        ([PLAIN, "variety.first_sizes=[3]"], "one size of board"),
        ([PLAIN, "loss.ownership=1"], r"no ownership head of \[batch, 16\]"),
        ([PLAIN, "network.options.widht=1"], "did you mean width"),
    ],
)
def test_a_mistake_in_the_settings_is_refused_before_the_run_has_a_folder(tmp_path, changes, message):
    with pytest.raises(FupanError, match=message):
        train(tiny(*changes), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_own_network_is_trained_and_then_fine_tuned_from_its_model_with_an_own_method(tmp_path):
    run = train(tiny(PLAIN, "network.options.width=5", "control.method=none"), tmp_path / "run")
    stages = ["finetune.head_iterations=1", "finetune.head_steps=2", "iterations=1"]
    tuned = finetune(run.path / "model.onnx", tmp_path / "tuned", [PLAIN, NEAR, *QUICK, *stages])
    state = Position(Rules.of("hex", 4), ["b2"]).state
    first, last, frozen = (
        NetworkEvaluator(Model.load(path), backend="onnxruntime")(state)
        for path in (run.model_path(1), run.path, tuned.path)
    )
    assert not np.allclose(first.logits, last.logits)
    np.testing.assert_allclose(frozen.logits, last.logits, atol=1e-5)
    assert "regret" in Model.load(tuned.path).info.heads
    assert "pass --set control.method" in refusal("finetune", tuned.path, "--out", tuned.path)


WITH_ALL_HEADS = """
from torch import nn
class Flat(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.sizes = dict(policy=shape.moves, reply=shape.moves, ownership=16, value=1, score=1, features=8)
        self.layer = nn.Linear(shape.planes * 16, sum(self.sizes.values()))
    def forward(self, planes):
        outputs = self.layer(planes.flatten(1)).split(list(self.sizes.values()), 1)
        heads = dict(zip(self.sizes, outputs))
        return heads | {"value": heads["value"].tanh()}
"""


def test_an_own_network_may_have_the_other_heads_and_may_learn_from_a_teacher(tmp_path):
    (tmp_path / "mine.py").write_text(WITH_ALL_HEADS)
    kind = f"network.kind={tmp_path / 'mine.py'}:Flat"
    run = train(tiny(kind, "loss.ownership=1", "loss.score=1", "loss.reply=1"), tmp_path / "run")
    assert {"ownership_loss", "score_loss", "reply_loss"} <= run.metrics()[-1].keys()
    changes = [PLAIN, *QUICK, "selfplay.states=100", "selfplay.parallel_games=4", "optimizer.steps=2"]
    pupil = distill(run.path, tmp_path / "pupil", [*changes, "iterations=1"])
    assert Model.load(pupil.path).info.heads == ["policy", "value"]


@pytest.mark.slow
def test_a_study_finds_its_method_beside_its_file(tmp_path):
    shutil.copy(EXAMPLES / "restart_rule.py", tmp_path)
    lines = (EXAMPLES / "study.toml").read_text().splitlines()
    small = [
        f"set = {TINY}\ngames = 2\nsimulations = 2" if line.startswith("set =") else line for line in lines
    ]
    (tmp_path / "study.toml").write_text("\n".join(small))
    result = run_study(tmp_path / "study.toml", tmp_path / "out")
    assert [arm["arm"] for arm in result["arms"]] == ["rgsc", "swing"]
    swing = Run(tmp_path / "out" / "swing-1").metrics()[-1]
    assert swing["restarted_games"] and "buffer_states" not in swing


def test_ray_workers_need_no_copy_of_the_file(tmp_path):
    file = tmp_path / "rule.py"
    script = (
        "import pathlib, sys\nfrom fupan.trainer import train\nfrom fupan.trainer.workers import cluster\n"
        "join = cluster.join_cluster\n"
        "cluster.join_cluster = lambda address: pathlib.Path(sys.argv[1]).unlink() or join(address)\n"
        "train('hex7', sys.argv[2], overrides=sys.argv[4:], ray=sys.argv[3])"
    )
    shutil.copy(EXAMPLES / "restart_rule.py", file)
    with loopback_cluster() as cluster:
        arguments = [
            file,
            tmp_path / "run",
            cluster.add_node(1),
            *TINY,
            f"control.method={file}:BeforeTheSwing",
        ]
        subprocess.run(
            [sys.executable, "-c", script, *arguments], env=cluster.environment, check=True, timeout=240
        )
    assert not file.exists()
    assert Run(tmp_path / "run").metrics()[-1]["restarted_games"] > 0
