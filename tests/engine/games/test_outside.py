"""Games from a user's file, from an entry point and from OpenSpiel, and the check of them."""

import itertools
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from boards import random_game

from fupan.engine import FupanError, Position, Rules, load_game, read_records, to_sgf
from fupan.engine.encoders import find_encoder
from fupan.engine.games.typed import moves_typed
from fupan.engine.system import plugins
from fupan.tools import MatchSettings, check_game, play_match

EXAMPLES = Path(__file__).parents[3] / "examples"
PLAIN = f"{EXAMPLES / 'connect_four.py'}:ConnectFour"
COMPILED = f"{EXAMPLES / 'connect_four_compiled.py'}:CONNECT_FOUR"
NIM = """
from fupan.engine import *
class Nim(PythonGame):
    sizes = range(1, 2)
    actions = ("take 1", "take 2")
    def __init__(self, size): self.heap = [7]
    def legal_moves(self): return self.actions[:self.heap[0]]
    def play(self, move): self.heap[0] -= int(move[-1]); self.to_move = -self.to_move
    def result(self): return None if self.heap[0] else -self.to_move
    def planes(self): return [[self.heap]]
"""
numbers = itertools.count()


def file_with(folder, source, name):
    """A process takes each file's name for one game."""
    path = folder / f"game{next(numbers)}.py"
    path.write_text(source)
    return f"{path}:{name}"


@pytest.mark.parametrize("reference", [PLAIN, COMPILED], ids=["plain", "compiled"])
def test_the_examples_are_openspiels_connect_four(reference):
    rules = Rules.of(load_game(reference))
    for seed in range(50):
        theirs = pyspiel.load_game("connect_four").new_initial_state()
        for position in random_game(rules, np.random.default_rng(seed)):
            if position.moves:
                theirs.apply_action(position.moves[-1] % 7)
            assert sorted(move % 7 for move in position.legal_moves()) == theirs.legal_actions()
        assert position.score() == theirs.returns()[0]
    assert check_game(reference, games=3)[0].games == 3


def test_a_search_plays_a_game_of_named_actions_perfectly(tmp_path):
    rules = Rules.of(load_game(file_with(tmp_path, NIM, "Nim")))
    result = play_match("uct,sims=300", "uct,sims=300", rules, MatchSettings(4, opening_moves=0))
    assert result["by_colour"]["black"]["wins"] == result["by_colour"]["white"]["losses"] == 2  # 7 is not 3n.
    position = Position(rules, ["take1", "TAKE2"])
    assert find_encoder(rules.name).encode(position.state)[0, -1] == 4 * 16
    assert position.key() != Position(rules).key()
    (tmp_path / "game.sgf").write_text(to_sgf(position))
    assert read_records(tmp_path / "game.sgf")[0].final.moves == position.moves


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ("def legal_moves(self): return []", "gives none"),
        ("def legal_moves(self): return ['take 3']", "gives 'take 3', which is no"),
        ("def result(self): return None if self.heap[0] else 'won'", "None or a number, not 'won'"),
        ("def result(self): return None if self.heap[0] else 5", "not scored ends in 1, 0 or -1"),
        ("def planes(self): return self.heap", r"shape \(planes, 1, 1\)"),
        ("def stones(self): return [[2]]", "each 1, 0 or -1"),
        ("def copy(self): import copy; return copy.copy(self)", "changed the original"),
        ("def play(self, move): pass", "went on for 2,000 moves"),
        ("alternates = True\n    def play(self, move): self.heap[0] -= 1", "one side moves twice"),
        ("def play(self, move): self.to_move = 0", "to_move must be 1"),
        ("def planes(self): return [[[1 // (self.heap[0] > 3)]]]", r"line 12: ZeroDivisionError.*after take"),
        ("def result(self): return 1 // (self.heap[0] > 3) and None", r"line 12: ZeroDivisionError"),
        ("sizes = range(1, 3)", "only one size"),
        ("sizes = 3", "needs its sizes"),
        ("actions = ('a1', 'take 1')", "'a1' cannot name an action"),
    ],
)
def test_the_check_names_what_is_wrong_with_a_game_in_python(members, cause, tmp_path):
    with pytest.raises(FupanError, match=cause):
        check_game(file_with(tmp_path, f"{NIM}class Mine(Nim):\n    {members}\n", "Mine"))


def test_the_check_finds_a_symmetry_that_the_rules_lack(tmp_path):
    source = (EXAMPLES / "connect_four.py").read_text().replace("MIRROR = 1", "MIRROR = 2")
    with pytest.raises(FupanError, match="symmetry 2 does not turn this game"):
        check_game(file_with(tmp_path, source, "ConnectFour"))


def test_a_fault_or_ctrl_c_inside_a_search_gets_out_of_it(tmp_path):
    for error, expected in (("ValueError('no')", FupanError), ("KeyboardInterrupt", KeyboardInterrupt)):
        members = f"def result(self):\n        if self.heap[0] < 5: raise {error}"
        rules = Rules.of(load_game(file_with(tmp_path, f"{NIM}class Mine(Nim):\n    {members}\n", "Mine")))
        with pytest.raises(expected):
            Position(rules, ["take2", "take2"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("@inner\ndef _run", "def _run", r"Numba cannot compile game\d+\.py, line 4\d .*_run"),
        ('("discs", np.int8', '("discs", np.bool_', "cannot keep its field discs"),
        ("MIRROR = 1", "MIRROR = 4", "not a square"),
        pytest.param("0 <= row < ROWS and", "0 <= row and", r"line 3\d: IndexError", marks=pytest.mark.slow),
        pytest.param("mask[POINTS] = False", "", "must also write False", marks=pytest.mark.slow),
    ],
)
def test_the_check_names_what_is_wrong_with_a_compiled_game(old, new, cause, tmp_path):
    source = (EXAMPLES / "connect_four_compiled.py").read_text().replace(old, new)
    with pytest.raises(FupanError, match=cause):
        check_game(file_with(tmp_path, source, "CONNECT_FOUR"))


def test_neither_a_name_nor_a_record_runs_a_file(tmp_path):
    reference = file_with(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{NIM}", "Nim")
    (tmp_path / "game.sgf").write_text(f"(;GM[1000]GAME[{reference}];B[take1])")
    for attempt in (lambda: Rules.of(reference), lambda: read_records(tmp_path / "game.sgf")):
        with pytest.raises(FupanError, match=r"runs only when you name it; pass --game game\d+\.py:Nim"):
            attempt()
    assert not (tmp_path / "ran").exists()


def test_an_installed_game_is_found_by_its_name(tmp_path, monkeypatch):
    (tmp_path / "their_games.py").write_text(NIM)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(
        plugins.installed("fupan.games"), "nim", EntryPoint("nim", "their_games:Nim", "fupan.games")
    )
    assert Position(Rules.of("nim"), ["take2"] * 3 + ["take1"]).winner() == -1


@pytest.mark.parametrize("name", ["chess", "othello", "mancala", "hex(board_size=5)", "dots_and_boxes"])
def test_a_game_of_openspiels_has_its_moves_movers_and_result(name):
    theirs = pyspiel.load_game(name).new_initial_state()
    first = theirs.current_player()
    position = Position(Rules.of(f"openspiel:{name}"))
    rng = np.random.default_rng(0)
    while not theirs.is_terminal():
        assert position.to_move == (1 if theirs.current_player() == first else -1)
        assert (len(position.legal_moves()), str(position)) == (
            len(theirs.legal_actions()),
            str(theirs).rstrip(),
        )
        index = rng.integers(len(theirs.legal_actions()))
        position.play(position.legal_moves()[index])
        theirs.apply_action(theirs.legal_actions()[index])
    assert (position.over, position.winner()) == (True, np.sign(theirs.returns()[first]))


def test_a_person_may_type_openspiels_own_words():
    position = Position(Rules.of("openspiel:chess"))
    position.play(*moves_typed(position, "Nf3"))
    assert str(position).startswith("rnbqkbnr/pppppppp/8/8/8/5N2/")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("backgammon", "has chance"),
        ("phantom_ttt", "has hidden information"),
        ("oshi_zumo", "has simultaneous moves"),
        ("chinese_checkers(players=3)", "is for 3 players"),
        ("conect_four", "did you mean connect_four"),
        ("hex(bord=3)", "cannot load"),
    ],
)
def test_openspiels_other_games_are_refused_in_one_line(name, cause, capfd):
    with pytest.raises(FupanError, match=cause):
        Rules.of(f"openspiel:{name}")
    assert capfd.readouterr().err == ""
