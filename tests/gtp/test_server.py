"""The engine, driven through `serve` with a script of commands."""

import io
import re

import pytest
from boards import FINISHED_GO
from hypothesis import given, settings
from hypothesis import strategies as st
from programs import debian_game

from fupan.gtp import EngineSettings, GtpClient, GtpError, serve
from fupan.gtp.commands.call import HANDLERS
from fupan.gtp.identity import COMMANDS, IDENTITY
from fupan.weights import shipped_model


def raw(script, game="go", **options):
    options = {"simulations": 16, "backend": "onnxruntime", "seed": 0} | options
    output = io.BytesIO()
    serve(EngineSettings(shipped_model(game), **options), io.BytesIO(script), output)
    return output.getvalue().decode()


def answers(script, game="go", **options):
    """Commands are separated by semicolons. A success loses its equals sign."""
    output = raw(script.replace(";", "\n").encode(), game, **options)
    return [answer.removeprefix("= ") for answer in output.split("\n\n")[:-1]]


def stones(picture):
    """The commands that put a drawn Go position on the board."""
    rows = [line.split() for line in picture.strip().splitlines()]
    plays = [
        f"play {'b' if mark == 'X' else 'w'} {'ABCDEFGHJ'[column]}{len(rows) - row}"
        for row, marks in enumerate(rows)
        for column, mark in enumerate(marks)
        if mark != "."
    ]
    return ";".join([f"boardsize {len(rows)}", *plays])


def test_the_listed_commands_are_the_ones_that_work():
    assert sorted(COMMANDS) == sorted([*HANDLERS, *IDENTITY])


def test_ids_comments_tabs_crlf_and_letter_case():
    script = b"\xef\xbb\xbf7 protocol_version\r\n\r\n# a comment\n"
    script += b"8\tPLAY  Black\te5 # here\r\n9 known_command undo\n10 what\nquit\nname\n"
    assert raw(script) == "=7 2\n\n=8 \n\n=9 true\n\n?10 unknown command\n\n= \n\n"


@pytest.mark.parametrize(
    "line",
    [
        "play",
        "play b",
        "play x e5",
        "play b z9",
        "play b e5 e6",
        "boardsize 4",
        "boardsize ９",
        "komi nan",
        "komi 1e9",
        "undo",
        "genmove",
        "12",
        "time_settings 1",
        "lz-analyze avoid",
        "fixed_handicap 1",
        "loadsgf no\x00where",
        "known_command",
    ],
)
def test_a_malformed_line_is_refused_and_the_engine_goes_on(line):
    refusal, name = answers(f"{line};name")
    assert (refusal[0], name) == ("?", "Fupan")


def test_a_line_over_a_megabyte_gets_one_refusal():
    assert raw(b"play " + b"x" * 3_000_000 + b"\nname\n") == "? the line is longer than 1 MB\n\n= Fupan\n\n"


WORDS = [
    "b",
    "w",
    "a1",
    "b2",
    "C3",
    "pass",
    "swap-pieces",
    "0",
    "2",
    "6",
    "-1",
    "1e400",
    "true",
    "dead",
    "allow",
    "interval",
    "\xff",
]
SAFE = [name for name in COMMANDS if name not in ("quit", "printsgf") and "time" not in name]


@pytest.mark.parametrize("game", ["go", "hex", "othello"])
@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(SAFE + ["play", "genmove"] * 5), st.lists(st.sampled_from(WORDS), max_size=3)
        ),
        min_size=30,
    )
)
def test_any_commands_get_one_answer_each(game, commands):
    found = answers(
        ";".join(" ".join([name, *words]) for name, words in commands) + ";name", game, simulations=2
    )
    assert (len(found), found[-1]) == (len(commands) + 1, "Fupan")


@pytest.mark.parametrize(("game", "size"), [("go", 5), ("hex", 4), ("othello", 6)])
@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from("bbwwu"), st.sampled_from("abcd"), st.integers(1, 4)), min_size=40))
def test_any_mix_of_play_and_undo_matches_a_replay_from_the_start(game, size, steps):
    """Either colour moves at any time, and many of the moves are refused."""
    lines = ["undo" if verb == "u" else f"play {verb} {column}{row}" for verb, column, row in steps]
    start, look = f"boardsize {size}", ["gogui-rules_board", "gogui-rules_legal_moves", "printsgf"]
    found, standing = answers(";".join([start, *lines, *look]), game), []
    for line, answer in zip(lines, found[1:], strict=False):
        if not answer.startswith("?"):
            standing = standing[:-1] if line == "undo" else [*standing, line]
    assert answers(";".join([start, *standing, *look]), game) == [""] * (1 + len(standing)) + found[-3:]


def test_komi_survives_boardsize_and_clear_board_as_sabaki_needs():
    assert "KM[0.5]" in answers("komi 0.5;boardsize 13;clear_board;printsgf")[-1]


def test_one_colour_may_move_twice_and_each_move_can_be_undone():
    found = answers("boardsize 5;play b a1;play b b5;gogui-rules_board;undo;gogui-rules_board;play w a1")
    assert [found[3], found[5], found[6]] == [
        ".X...\n.....\n.....\n.....\nX....",
        ".....\n" * 4 + "X....",
        "? illegal move",
    ]


def test_reg_genmove_plays_nothing():
    move, legal = answers("reg_genmove b;gogui-rules_legal_moves")
    assert move in legal.split() and len(legal.split()) == 82


def test_fixed_handicaps_agree_with_gnu_go():
    cases = [(size, count) for size in (7, 9, 10, 13, 19) for count in range(2, 11)]
    ours = answers(";".join(f"boardsize {size};fixed_handicap {count}" for size, count in cases))[1::2]
    with GtpClient([debian_game("gnugo"), "--mode", "gtp"]) as gnugo:
        for (size, count), answer in zip(cases, ours, strict=True):
            gnugo.ask(f"boardsize {size}")
            try:
                assert set(answer.split()) == set(gnugo.ask(f"fixed_handicap {count}").split())
            except GtpError:
                assert answer == "? invalid number of stones"


def test_free_handicaps():
    found = answers(
        "place_free_handicap 12;set_free_handicap a1 b1;clear_board;"
        "set_free_handicap a1 a1;set_free_handicap a1 b1;undo;gogui-rules_side_to_move"
    )
    assert len(set(found[0].split())) == 12
    assert found[1:] == ["? board not empty", "", "? bad vertex list", "", "? cannot undo", "white"]


def test_a_printed_game_loads_back_up_to_any_move(tmp_path):
    path = tmp_path / "my game.sgf"
    script = f"boardsize 7;komi 3;fixed_handicap 2;play w d4;play b d5;printsgf {path};showboard"
    found = answers(
        f"{script};boardsize 9;komi 0;loadsgf {path};showboard;printsgf;loadsgf {path} 2;undo;undo"
    )
    assert found[6] == found[10]
    assert "KM[3]" in found[11]
    assert found[12:] == ["black", "", "? cannot undo"]


def test_dead_stones_come_from_the_ownership_head_and_count_in_the_score():
    assert answers(f"{stones(FINISHED_GO)};final_status_list dead;final_score")[-2:] == [
        "B6",
        "W+16.5",
    ]  # 36 to 45


def test_a_real_games_dead_groups_are_scored_as_gnu_go_scored_them():
    picture = """
        . X X O O O . . .
        . . X X X O . X X
        . X X . X O O O X
        . . . X O . O O O
        . X . X O O O . O
        . X . X O X X O .
        . . X X O . X O O
        . X X O O O X X O
        . X O O O X X X X
    """
    assert answers(f"{stones(picture)};final_score")[-1] == "W+20.5"


def test_it_takes_dead_stones_before_passing_unless_asked_to_be_friendly():
    script = f"{stones(FINISHED_GO)};komi -12.5" + ";play w pass;genmove b" * 5
    moves = answers(script, simulations=100)[-9::2]
    assert (set(moves[:4]), moves[4]) == ({"A6", "B7", "C6", "B5"}, "pass")
    assert answers(script, simulations=100, friendly_pass=True)[-9] == "pass"


def test_it_resigns_a_hopeless_game_unless_told_not_to():
    script = f"{stones(FINISHED_GO)};komi 30" + ";reg_genmove b" * 3
    assert ["resign" in answers(script, resign=threshold) for threshold in (0.02, 0)] == [True, False]


@pytest.mark.parametrize(("game", "size"), [("go", 7), ("hex", 5), ("othello", 6)])
def test_it_plays_itself_to_the_end(game, size):
    """Go can be resumed after two passes, so the game is played again and stopped where it first ended."""
    start, turns = f"boardsize {size}", ["genmove b", "genmove w"] * 75
    script = ";".join([start, *(f"{turn};gogui-rules_legal_moves" for turn in turns)])
    length = answers(script, game, resign=0)[2::2].index("") + 1
    ending = "gogui-rules_legal_moves;gogui-rules_final_result;final_score"
    *_, legal, result, score = answers(";".join([start, *turns[:length], ending]), game, resign=0)
    assert legal == ""
    assert f"({score})" in result


def test_an_othello_pass_may_be_sent_or_left_out():
    moves = "boardsize 8;play b d3;play w c3;play b b3;play w b2;play b f5;play w a3;play b a1;play w c1"
    boards = {
        answers(f"{moves}{middle};play w e3;gogui-rules_board", "othello")[-1]
        for middle in ("", ";play b pass", ";genmove b")
    }
    assert len(boards) == 1 and boards.pop().count(".") == 64 - 13


def test_a_swap_is_read_as_either_fork_of_hexgui_means_it():
    start = "boardsize 3 3;play black c1;play white swap-pieces"
    assert answers(f"{start};play white b2;gogui-rules_board", "hex")[-1] == "..X\n.O.\n..."
    assert answers(f"{start};play black b2;gogui-rules_board", "hex")[-1] == "...\n.X.\nO.."
    assert answers(f"{start};undo;gogui-rules_board", "hex")[-1] == "..X\n...\n..."


def test_it_swaps_a_strong_first_move_only_under_the_swap_rule():
    script = "boardsize 7;play b d4;genmove w"
    assert answers(script, "hex")[-1] != "swap-pieces"
    assert (
        answers(script, "hex", swap=True)[-1]
        == answers(f"param_game allow_swap 1;{script}", "hex")[-1]
        == "swap-pieces"
    )
    assert answers("boardsize 7;play b a1;genmove w", "hex", swap=True)[-1] != "swap-pieces"


def test_a_low_level_plays_by_chance_which_a_seed_fixes():
    games = [answers("genmove b;genmove w;" * 3, level=1, simulations=None, seed=seed) for seed in (1, 1, 2)]
    assert games[0] == games[1] != games[2]


def test_go_style_coordinates():
    assert (
        answers("boardsize 10;gogui-rules_legal_moves", "othello", go_coordinates=True)[-1] == "E7 D6 G5 F4"
    )
    assert answers("boardsize 9;play b J9;gogui-rules_board", "hex", go_coordinates=True)[-1].startswith(
        "........X"
    )


def test_lz_analysis_is_as_lizzie_parses_it():
    stream = answers("3 lz-analyze 10 avoid b e5,d5 1;name")[0]
    assert re.fullmatch(
        r"=3(\n(info move \w+ visits \d+ winrate \d+ prior \d+ lcb \d+ order \d+ pv( [A-J]\d| pass)+ ?)+)+",
        stream,
    )
    assert "move E5" not in stream


def test_kata_analysis_has_a_score_and_ownership_for_the_side_to_move():
    stream = answers(f"{stones(FINISHED_GO)};kata-genmove_analyze W 50 ownership true allow w H6 1")[-1]
    *_, info, played = stream.splitlines()
    owners = [float(word) for word in info.split(" ownership ")[1].split()]
    assert (played, len(owners), owners[0] < 0 < owners[80]) == ("play H6", 81, True)
    assert float(re.search(r"scoreLead (\S+)", info)[1]) > 0


@pytest.mark.parametrize("game", ["go", "hex", "othello"])
def test_every_analyze_command_on_the_menu_answers(game):
    menu = answers("gogui-analyze_commands", game)[0].splitlines()
    commands = [line.split("/")[2] for line in menu if "final_" not in line]
    found = dict(zip(commands, answers("boardsize 6;genmove b;" + ";".join(commands), game)[2:], strict=True))
    assert all(answer and answer[0] != "?" for answer in found.values())
    shades = [float(word) for word in found["fupan-regret_map"].split()]
    assert (len(shades), min(shades), max(shades)) == (36, 0, 1)


def test_the_rules_are_set_whole_or_one_at_a_time_and_a_mistake_changes_nothing():
    changes = 'kata-set-rules {"ko": "SIMPLE", "suicide": false};kata-set-rule tax seki'
    mistakes = "kata-set-rule tax some;kata-set-rules japnese"
    said = answers(f"{changes};{mistakes};kata-get-rules;kgs-rules chinese;kata-get-rules")
    assert said[2].startswith("? the rule tax is one of") and said[3].startswith("? unknown rules")
    assert said[4] == (
        '{"friendlyPassOk":false,"hasButton":false,"ko":"SIMPLE","scoring":"AREA","suicide":false,'
        '"tax":"SEKI","whiteHandicapBonus":"0"}'
    )
    assert '"ko":"POSITIONAL"' in said[6] and '"whiteHandicapBonus":"N"' in said[6]


def test_play_accepts_what_some_rule_set_allows_and_the_list_of_legal_moves_does_not():
    picture = ". X . O . \n X O O O . \n . . . . . \n . . . O O \n . . O X ."
    script = "play b c5;play w a5;gogui-rules_legal_moves;play b b5;play b e1;gogui-rules_board"
    *_, listed, repetition, suicide, board = answers(f"{stones(picture)};{script}")
    assert {"B5", "E1"}.isdisjoint(listed.split())
    assert (repetition, suicide) == ("", "")
    assert board.split() == [".X.O.", "XOOO.", ".....", "...OO", "..O.."]


def test_under_japanese_rules_it_leaves_a_dead_stone_and_counts_it_as_a_prisoner():
    *_, move, _, score = answers(
        f"{stones(FINISHED_GO)};komi -6;genmove b;play w pass;final_score", rule_set="japanese"
    )
    assert (move, score) == ("pass", "B+1")  # 19 points and a prisoner against 25


def test_a_rectangular_record_is_loaded_played_on_and_written_back(tmp_path):
    path = tmp_path / "tall.sgf"
    path.write_text("(;SZ[6:11]KM[3];B[bk];W[fa])")
    script = f"loadsgf {path};gogui-rules_board_size;gogui-rules_board;genmove b;printsgf"
    _, size, board, move, record = answers(script)
    assert size == "6 11"
    assert board.splitlines() == [".....O", *["......"] * 9, ".X...."]
    assert move[0] in "ABCDEF"
    assert "SZ[6:11]" in record


def test_on_a_rectangle_the_handicap_goes_on_each_sides_own_lines():
    assert answers("rectangular_boardsize 9 13;fixed_handicap 5")[-1] == "C4 G10 C10 G4 E7"


def test_only_go_has_rectangles_and_only_within_its_sizes():
    assert answers("boardsize 9 4;boardsize 913;boardsize 20 9") == ["? unacceptable size"] * 3
    assert answers("boardsize 5 7", "hex") == ["? unacceptable size"]


def test_the_shipped_models_take_turns_as_the_board_changes_and_keep_the_limits():
    def policy_of(size):
        output = io.BytesIO()
        settings = EngineSettings(shipped_model("hex", size), backend="onnxruntime")
        serve(settings, io.BytesIO(b"fupan-policy\n"), output)
        return output.getvalue().decode().removeprefix("= ").removesuffix("\n\n")

    script = "kata-set-param maxVisits 7;boardsize 7;fupan-policy;boardsize 11;fupan-policy"
    following = answers(f"{script};kata-get-param maxVisits", "hex", follows_board=True)
    assert following[2:] == [policy_of(7), "", policy_of(11), "7"]
    assert answers(script, "hex")[2] != following[2]
    assert answers("fupan-policy", "hex", size=7, follows_board=True) == [following[2]]
