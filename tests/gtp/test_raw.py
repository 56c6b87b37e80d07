"""kata-raw-nn, and through it the agreement with KataGo itself."""

import io
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from katago_files import write_network
from programs import named_by

from fupan.engine import Model, NetworkEvaluator, Position, Rules
from fupan.engine.games.game import WHITE
from fupan.engine.games.position import COLOUR_NAMES
from fupan.gtp import EngineSettings, serve
from fupan.weights import shipped_model

agreement = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/katago_agreement.py"))
)
TOLERANCES = {"policy": 0.002, "win rate": 0.002, "lead": 0.05, "ownership": 0.005}
KO = ["B5", "C5", "A4", "B4", "B3", "C3", "G7", "D4", "C4"]


def last_answer(commands, game="go"):
    output = io.BytesIO()
    settings = EngineSettings(shipped_model(game), simulations=1, backend="onnxruntime")
    serve(settings, io.BytesIO("\n".join(commands).encode()), output)
    return output.getvalue().decode().split("\n\n")[-2].removeprefix("= ")


def test_a_model_of_our_own_reports_what_it_has_from_whites_side():
    position = Position(Rules.of("go", 9), KO)
    plays = [f"play {'bw'[ply % 2]} {move}" for ply, move in enumerate(KO)]
    answer = agreement.parse_answer(last_answer([*plays, "kata-raw-nn 0"]))
    network = NetworkEvaluator(Model.load(shipped_model("go")), backend="onnxruntime")
    evaluation = network(position.state)
    assert answer["whiteWin"] == pytest.approx((1 + evaluation.value) / 2, abs=1e-5)
    assert answer["whiteLead"] == pytest.approx(evaluation.score, abs=1e-3)
    assert answer["whiteOwnership"] == pytest.approx(network.ownership(position.state)[0], abs=1e-5)
    assert (answer["noResult"], answer["varTimeLeft"]) == (0, -1)
    policy = np.append(answer["policy"], answer["policyPass"])
    assert np.array_equal(policy >= 0, position.legal_mask())
    assert policy[policy >= 0].sum() == pytest.approx(1, abs=1e-4)


def test_black_can_be_asked_for_out_of_turn_under_all_symmetries():
    answer = agreement.parse_answer(last_answer(["play b E5", "play b C3", "kata-raw-nn B all"]))
    assert list(answer["symmetry"]) == list(range(8))
    assert (answer["whiteWin"] < 0.1).all()
    assert (answer["whiteOwnership"].reshape(8, 9, 9)[:, 6, 2] < -0.5).all()


@pytest.mark.parametrize("arguments", ["", "8", "b", "0 0.5", "-1"])
def test_a_symmetry_must_be_named(arguments):
    assert last_answer([f"kata-raw-nn {arguments}"]).startswith("? syntax error")


def test_it_is_only_for_go():
    assert last_answer(["kata-raw-nn 0"], "hex") == "? kata-raw-nn is only for Go"


def played_by(katago, position, moves):
    """`position`, after KataGo has played on for both sides."""
    for command in agreement.Case(position, len(position.moves), frozenset()).commands("tromp-taylor"):
        katago.ask(command)
    while len(position.moves) < moves and not position.over:
        position.play(katago.ask(f"genmove {COLOUR_NAMES[position.to_move]}"))
    return position


def short_games(katago):
    """One with a ko and a pass, one with a handicap, and one on the full board."""
    handicap = np.zeros((13, 13), np.int8)
    handicap[3, 3] = handicap[9, 9] = handicap[3, 9] = 1
    return [
        played_by(katago, Position(Rules.of("go", 9, 7, rule_set="tromp-taylor"), [*KO, "pass"]), 70),
        played_by(katago, Position.from_stones(Rules.of("go", 13, 0.5), handicap, WHITE), 40),
        played_by(katago, Position(Rules.of("go", 19)), 30),
    ]


def test_katagos_network_gives_the_outputs_that_it_gives_in_katago(tmp_path):
    network = named_by("FUPAN_KATAGO_MODEL")
    with (
        agreement.start_katago(named_by("FUPAN_KATAGO"), network, tmp_path) as theirs,
        agreement.start_fupan(network, "onnxruntime") as ours,
    ):
        cases = agreement.choose_cases(short_games(theirs), 90)
        assert {"handicap", "ko", "ladder", "pass"} <= {trait for case in cases for trait in case.traits}
        for quantity, (error, commands) in agreement.largest_errors(ours, theirs, cases).items():
            assert error < TOLERANCES[quantity], f"{quantity} after {commands}"
        for symmetry in range(8):
            found = agreement.raw_outputs(ours, cases[0], "japanese", symmetry)
            expected = agreement.raw_outputs(theirs, cases[0], "japanese", symmetry)
            assert list(found) == list(expected)
            for key in expected:
                assert found[key] == pytest.approx(expected[key], rel=1e-3, abs=0.002), key


def test_it_does_so_on_rectangles_too(tmp_path):
    network = named_by("FUPAN_KATAGO_MODEL")
    with (
        agreement.start_katago(named_by("FUPAN_KATAGO"), network, tmp_path) as theirs,
        agreement.start_fupan(network, "onnxruntime") as ours,
    ):
        for sides in ((7, 12), (12, 7)):
            game = played_by(theirs, Position(Rules.of("go", sides)), 50)
            errors = agreement.largest_errors(ours, theirs, agreement.choose_cases([game], 12))
            assert all(error < TOLERANCES[quantity] for quantity, (error, _) in errors.items())


@pytest.mark.parametrize("version", [9, 10, 12, 13, 14, 15, 16])
def test_each_format_gives_the_outputs_that_it_gives_in_katago(tmp_path, version):
    blocks = ["ordinary", "pooling", "nested"]
    network = write_network(tmp_path / "tiny.bin.gz", version=version, blocks=blocks, activation="MISH")
    case = agreement.Case(Position(Rules.of("go", 9), KO), len(KO), frozenset())
    with agreement.start_katago(named_by("FUPAN_KATAGO"), str(network), tmp_path) as theirs:
        expected = agreement.raw_outputs(theirs, case, "japanese")
    commands = "\n".join([*case.commands("japanese"), "kata-raw-nn 0", ""])
    answers = io.BytesIO()
    serve(EngineSettings(network, size=9, backend="onnxruntime"), io.BytesIO(commands.encode()), answers)
    found = agreement.parse_answer(answers.getvalue().decode().split("= ")[-1])
    assert list(found) == list(expected)
    for key in expected:
        assert found[key] == pytest.approx(expected[key], rel=1e-3, abs=0.002), key
