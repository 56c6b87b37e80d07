"""What bots' bridges and KataGo's GUIs send."""

import io
import re
import subprocess
import sys

import numpy as np
import pytest

from fupan.gtp import EngineSettings, serve
from fupan.gtp.channel import INTERRUPT, parse_lines
from fupan.weights import shipped_model

# White's stones at B7 and C2 are dead.
DISPUTED = """
    . . . . X O . . .
    . X X . X O . O .
    . O X . X O . . .
    . . . X X O O . .
    X X X X O O . O .
    . . . X X O . . .
    . X X . X O O O .
    . . O X X O . . .
    . . . . X O . O .
"""


def answers(script, game="go", **options):
    """Commands are separated by semicolons. A success loses its equals sign."""
    options = {"simulations": 16, "backend": "onnxruntime", "seed": 0} | options
    output = io.BytesIO()
    commands = io.BytesIO(script.replace(";", "\r\n").encode())
    serve(EngineSettings(shipped_model(game), **options), commands, output)
    return [answer.removeprefix("= ") for answer in output.getvalue().decode().split("\n\n")[:-1]]


def plays(picture):
    return ";".join(
        f"play {'b' if mark == 'X' else 'w'} {'ABCDEFGHJ'[column]}{9 - row}"
        for row, line in enumerate(picture.strip().splitlines())
        for column, mark in enumerate(line.split())
        if mark != "."
    )


def last_report(stream):
    """The moves' parts of the last line of a genmove_analyze, and the position's, each as lists by key."""
    moves, _, root = stream.splitlines()[-2].partition("rootInfo")
    parts = [*moves.split("info ")[1:], root]
    pairs = [re.findall(r"([a-z][A-Za-z]+)((?: (?:[-0-9A-Z]\S*|pass))+)", part) for part in parts]
    *infos, position = ({key: words.split() for key, words in part} for part in pairs)
    return infos, position


def test_katagos_options_each_bring_their_field():
    switches = "rootInfo ownership ownershipStdev movesOwnership movesOwnershipStdev pvVisits pvEdgeVisits"
    options = " true ".join([*switches.split(), "noResultValue", ""])
    infos, position = last_report(answers(f"kata-genmove_analyze b {options}", simulations=60)[0])
    assert position["visits"] == ["61"]
    assert len(position["ownership"]) == len(position["ownershipStdev"]) == 81
    for info in infos:
        assert len(info["movesOwnership"]) == len(info["movesOwnershipStdev"]) == 81
        assert len(info["pv"]) == len(info["pvVisits"]) == len(info["pvEdgeVisits"])
        assert (info["pvVisits"][:1], float(info["noResultValue"][0])) == (info["visits"], 0)
        assert 3 < float(info["scoreStdev"][0]) <= 9  # 9 if nothing at all were known of the 81 points.


def test_without_options_the_line_of_each_move_comes_last():
    infos, position = last_report(answers("kata-genmove_analyze b rootInfo false ownership false")[0])
    assert ({list(info)[-1] for info in infos}, position) == ({"pv"}, {})


def test_the_roots_figures_are_for_the_side_to_move_also_in_a_tree_that_was_kept():
    script = f"komi -20;{plays(DISPUTED)};" + "kata-genmove_analyze {} rootInfo true maxmoves 1;" * 2
    white, black = (last_report(each)[1] for each in answers(script.format("w", "b"), resign=0)[-2:])
    assert int(black["visits"][0]) > 17
    assert float(white["winrate"][0]) < 0.1 < 0.9 < float(black["winrate"][0])
    assert float(white["scoreLead"][0]) < -10 < 10 < float(black["scoreLead"][0])


def test_minmoves_adds_moves_without_visits():
    infos, _ = last_report(answers("kata-genmove_analyze b minmoves 30 pvVisits true", simulations=4)[0])
    assert len({info["move"][0] for info in infos}) == 30
    assert infos[-1]["visits"] == infos[-1]["pvVisits"] == ["0"]


def test_a_restriction_holds_below_the_root_and_only_for_its_own_command():
    kept, free = answers("kata-genmove_analyze b allow w A1 2;undo;kata-genmove_analyze b")[::2]
    assert last_report(kept)[0][0]["pv"][1] == "A1" != last_report(free)[0][0]["pv"][1]


@pytest.mark.parametrize("game", ["hex", "othello"])
def test_the_other_games_are_analysed_to_their_end(game):
    turns = "kata-genmove_analyze b rootInfo true ownership true;kata-genmove_analyze w minmoves 3;"
    said = answers("boardsize 6;" + turns * 20 + "final_score", game, simulations=4, resign=0)
    assert re.fullmatch(r"[BW]\+\d*|0", said[-1])
    assert not any("nan" in answer or answer.startswith("?") for answer in said)


def test_an_empty_line_ends_an_analysis_and_nothing_else():
    lines = b"\nplay b e5\n\nkata-genmove_analyze w\n\nkata-analyze 10\n\n\nquit\n"
    seen = [each.name for each in parse_lines(io.BytesIO(lines))]
    assert seen == ["play", "kata-genmove_analyze", "kata-analyze", INTERRUPT.name, "quit"]


def test_parameters_are_read_and_set_and_take_effect():
    script = "kata-get-param maxVisits;kata-set-param maxVisits 5;kata-get-param maxPlayouts;"
    script += "kata-set-param maxTime 60;kata-get-param maxTime;kata-set-param ponderingEnabled true;"
    *said, stream = answers(script + "kata-get-param ponderingEnabled;kata-genmove_analyze b")
    assert said == ["16", "", "5", "", "60.0", "", "true"]
    assert sum(int(info["visits"][0]) for info in last_report(stream)[0]) == 5


def test_a_parameter_that_cannot_take_effect_is_refused():
    settings = ["playoutDoublingAdvantage 0", "playoutDoublingAdvantage 1.5", "maxVisit 9", "maxVisits 0.5"]
    assert answers(";".join(f"kata-set-param {setting}" for setting in settings)) == [
        "",
        "? playoutDoublingAdvantage is 0 and cannot be changed",
        "? unknown parameter maxVisit; did you mean maxVisits?",
        "? syntax error: expected a whole number above 0",
    ]


@pytest.mark.parametrize("rules", ["chinese", "aga", "japanese"])
def test_after_a_dispute_on_kgs_it_captures_the_dead_stones_before_it_passes(rules):
    game = f"kgs-rules {rules};kgs-time_settings byoyomi 600 30 5;{plays(DISPUTED)};play w pass;play b pass"
    dispute = "kgs-genmove_cleanup b;play w pass;" * 10
    script = f"{game};final_status_list dead;{dispute}gogui-rules_board;kgs-game_over"
    dead, *moves, board, goodbye = answers(script, friendly_pass=True)[-23:]
    assert sorted(dead.split()) == ["B7", "C2"]
    marks = np.array([list(row) for row in board.split()])
    assert "O" not in marks[:, :4]
    assert (moves[0] != "pass", moves[-2], goodbye) == (True, "pass", "")


def test_only_the_protocol_can_reach_the_pipe_that_the_commands_come_on():
    """On Windows, a library that looks at that pipe while it is being read would hang."""
    code = """if True:
        import os
        from fupan.gtp.streams import standard_streams
        with standard_streams() as (incoming, outgoing):
            outgoing.write(b"stdin: " + os.read(0, 9) + b", protocol: " + incoming.readline())
    """
    assert subprocess.check_output([sys.executable, "-c", code], input=b"name") == b"stdin: , protocol: name"
