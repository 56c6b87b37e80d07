"""The methods inside whole runs."""

import io

import numpy as np
import pytest
import torch
from runs import tiny, tiny_task

from fupan.engine import FupanError, Model, Position, Rules, Search, Thinker, evaluator_for
from fupan.engine.encoders import find_encoder
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.gtp import EngineSettings, serve
from fupan.tools import MatchSettings, play_match, write_regrets
from fupan.trainer import finetune, load_settings, train
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter, exported_weights
from fupan.trainer.workers.worker import Assignment, Worker, stored_entries

MUZERO = ("network.kind=muzero", "replay.unroll=2")
ALL = ("loss.path=0.5", "replay.reanalyse=0.2", "replay.priority=policy", "replay.episode_weighting=true")
ALL += ("selfplay.exploration=0.1", "progression.iterations=3", "progression.most=8")
ATARI = ("selfplay.parallel_games=2", "selfplay.states=30", "optimizer.batch_size=4", "replay.priority=none")


@pytest.fixture(scope="module")
def muzero_run(tmp_path_factory):
    return train(tiny(*MUZERO, *ALL, "loss.consistency=1"), tmp_path_factory.mktemp("muzero"))


def losses_of(run):
    return {key.removesuffix("_loss") for key in run.metrics()[-1] if key.endswith("_loss")}


def test_every_method_combines_with_rgsc(muzero_run, tmp_path):
    task = tiny_task(*ALL, "loss.consistency=1", "network.value_prefix=2", "search.algorithm=puct")
    for run, more in (
        (train(tiny(*ALL), tmp_path / "alphazero"), set()),
        (muzero_run, {"consistency"}),
        (train(task, tmp_path / "task"), {"consistency", "reward"}),
    ):
        assert losses_of(run) >= {"policy", "value", "ranking", "path", "exploration", *more}
        assert any(episode.restarted for episode in run.episodes(2))


def test_self_play_searches_as_its_schedule_says(tmp_path, monkeypatch):
    """By Algorithm 1, a mean of 6 over three iterations, between 2 and 8, is spent as 5, 5 and 8."""
    budgets, run_search = [], Search.run

    def watched(self, states, simulations, allowed):
        budgets.append(max(simulations))
        return run_search(self, states, simulations, allowed)

    monkeypatch.setattr(Search, "run", watched)
    run = train(tiny("progression.iterations=3", "progression.most=8", "iterations=3"), tmp_path)
    assert [line["simulations"] for line in run.metrics()] == [5, 5, 8]
    assert budgets == [5] * 30 + [8] * 15  # 120 states an iteration, in 8 games at once


@pytest.mark.parametrize(
    ("preset", "overrides", "reason"),
    [
        ("cartpole", ["network.kind=alphazero"], "has no rules for CartPole"),
        ("cartpole", ["control.method=gevc"], "save the environment at every step"),
        ("cartpole", ["control.method=mend"], "restarts from game records"),
        ("cartpole", ["loss.ownership=1"], "loss.ownership: it is for board games"),
        ("hex7", ["task.discount=0.9"], "task.discount: it is for single-player tasks"),
        ("hex7", [*MUZERO, "network.value_prefix=5"], "sums of rewards"),
        ("hex7", [*MUZERO, "control.method=gesc"], "only imagines"),
        ("hex7", ["loss.consistency=1"], "compares hidden states"),
        ("hex7", ["progression.iterations=9", "progression.most=4"], "between 2 and 4"),
        ("hex7", ["replay.path_decay=0.5"], "negative weight"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused_with_the_reason(preset, overrides, reason):
    with pytest.raises(FupanError, match=reason):
        load_settings(preset, overrides)


@pytest.mark.parametrize(("game", "size"), [("hex", 4), ("breakthrough", 6), ("go", 5)])
def test_the_exported_world_imagines_what_the_network_was_trained_to(game, size):
    settings = tiny(*MUZERO, f"game.name={game}", f"game.size={size}")
    network, position = domain_of(settings).network().eval(), Position(Rules.of(game, size + 1))
    model = Model.parse(Exporter(network, settings).export(network, {}).content)
    world, rules, rng = evaluator_for(model, backend="onnxruntime"), position.rules, np.random.default_rng(0)
    planes, hidden = (
        find_encoder(rules.name).encode(position.state),
        world.initial_inference(position.state)[1],
    )
    views, turned = (
        {1: rules.game.views(rules.size)[0, 0], -1: rules.game.views(rules.size)[0, rules.game.white_view]},
        [],
    )
    for move in (None, None, rules.extra):
        move = move or rng.choice(position.legal_moves())
        turned.append(torch.tensor([int(views[position.to_move][move])]))
        verdict, hidden, _ = world.recurrent_inference(hidden, np.array([move]), np.array([position.to_move]))
        position.play(position.legal_moves()[0])
    expected = network.unroll(torch.from_numpy(planes), turned)[-1]["policy"].detach().numpy()
    assert verdict.logits == pytest.approx(expected[:, views[position.to_move]], abs=1e-3)


def test_a_tasks_exported_world_carries_the_value_prefix():
    settings = tiny_task("network.value_prefix=2")
    network, seen = domain_of(settings).network().eval(), np.ones((1, 1, 4), np.float32)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.3, generator=torch.Generator().manual_seed(0))
    world = LearnedTaskModel(Model.parse(Exporter(network, settings).export(network, {}).content))
    hidden, moves = world.initial_inference(seen)[1], [1, 0, 1]
    steps = network.unroll(torch.from_numpy(seen), [torch.tensor([move]) for move in moves])
    for move, expected in zip(moves, steps[1:], strict=True):
        verdict, hidden, reward = world.recurrent_inference(hidden, np.array([move]), None)
        assert [*verdict.value, *reward] == pytest.approx(
            [expected["value"].item(), expected["reward"].item()], abs=1e-3
        )


def test_muzero_plays_matches_and_gtp_on_any_size_and_shows_only_legal_lines(muzero_run, tmp_path):
    result = play_match(f"{muzero_run.path},sims=8", "random", Rules.of("hex", 5), MatchSettings(4))
    assert (result["games"], result["failures"]) == (4, [])
    script, output = b"boardsize 3\n" + b"genmove b\ngenmove w\n" * 5 + b"final_score\n", io.BytesIO()
    serve(EngineSettings(muzero_run.path, simulations=20, resign=0), io.BytesIO(script), output)
    assert b"?" not in output.getvalue() and output.getvalue().endswith(b"+\n\n")
    position = Position(Rules.of("hex", 3), ["a1", "b1", "a2", "b2"])
    thinker = Thinker(position.rules, evaluator_for(Model.load(muzero_run.path)), np.random.default_rng(0))
    thinker.search(position, 300)
    assert all(
        Position(position.rules, position.moves + each.line).moves[4:] for each in thinker.candidates()
    )
    assert write_regrets(muzero_run.path, tmp_path / "regrets", top=1, simulations=4)


def test_a_muzero_model_is_enough_to_go_on_from(muzero_run, tmp_path):
    overrides = ["iterations=1", "selfplay.workers=1"]  # It only fills the buffer, so no weight changes.
    before, after = (
        exported_weights(Model.load(run.path))
        for run in (muzero_run, finetune(muzero_run.path, tmp_path, overrides))
    )
    assert "dynamics_stem.0.weight" in before and all(
        torch.equal(before[name], after[name]) for name in before
    )


@pytest.mark.parametrize(("preset", "overrides"), [("cartpole", ["replay.priority=none"]), ("atari", ATARI)])
def test_a_tasks_run_resumes_as_if_it_had_never_stopped(preset, overrides, tmp_path):
    whole = train(tiny_task(*overrides, "iterations=3", preset=preset), tmp_path / "whole")
    train(tiny_task(*overrides, preset=preset), tmp_path / "parts")
    parts = train(tiny_task(*overrides, "iterations=3", preset=preset), tmp_path / "parts")
    assert parts.checkpoint().learner == whole.checkpoint().learner


@pytest.mark.slow
def test_ms_pac_man_restarts_from_the_emulator_states_in_its_buffer(tmp_path):
    settings = tiny_task(*ATARI, "control.restart_rate=1", "iterations=1", preset="atari")
    run = train(settings, tmp_path / "rgsc")
    worker = Worker(settings, 0, run.checkpoint().workers[0])
    worker.actors[0].games = []
    played = worker.play(Assignment(Model.load(run.path), 0, 24)).episodes
    environment = settings.task_played.open()
    assert len(played) == 2
    for stretch in played:
        assert stretch.restarted and stretch.opening in [entry.opening for entry in stored_entries(run)[0]]
        environment.restore(stretch.opening.saved)
        assert np.array_equal(stretch.frames[:4], environment.observation)
    plain = train(tiny_task(*ATARI, "control.method=none", preset="atari"), tmp_path / "none")
    assert losses_of(plain) == {"policy", "value", "reward"}


@pytest.mark.parametrize(("preset", "size"), [("gomoku9", 5), ("breakthrough6", 6)])
def test_a_new_game_trains_and_answers_every_analysis_command(preset, size, tmp_path):
    run = train(tiny(f"game.size={size}", "selfplay.states=400", "iterations=1", preset=preset), tmp_path)
    names = ["fupan-moves", "fupan-line", "fupan-policy", "fupan-regret_map", "fupan-ownership"][
        : 4 + (size == 5)
    ]
    lines = ["genmove b", *names, "kata-genmove_analyze w", "undo", "printsgf", "play w pass"]
    serve(
        EngineSettings(run.path, simulations=8), io.BytesIO("\n".join(lines).encode()), output := io.BytesIO()
    )
    assert [answer[:1] for answer in output.getvalue().split(b"\n\n")[:-1]] == [b"="] * (len(lines) - 1) + [
        b"?"
    ]
