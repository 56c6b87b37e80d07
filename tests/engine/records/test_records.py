import logging
import re

import numpy as np
import pytest
from boards import drawn, random_game
from hypothesis import given, settings
from hypothesis import strategies as st
from programs import reference_data
from sgfmill import sgf, sgf_grammar

from fupan.engine import FupanError, Position, Rules, read_records, to_sgf
from fupan.engine.records.sgf_games import GAME_START
from fupan.engine.records.syntax import end_of_game


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "game.sgf"

    def first_record(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(path)[0]

    return first_record


def moves(record):
    return " ".join(record.final.rules.format_move(turn.move) for turn in record.turns)


@pytest.mark.parametrize("rules", [Rules.of("go", 7), Rules.of("hex", 11), Rules.of("othello", 10)], ids=str)
def test_what_is_written_reads_back(rules, read):
    *_, position = random_game(rules, np.random.default_rng(0))
    final = read(to_sgf(position)).final
    assert (final.rules, final.moves, final.key()) == (rules, position.moves, position.key())


def test_sgfmill_reads_our_points_and_our_users_text():
    name, position = "a]\\ (;B[aa]) 围棋", Position(Rules.of("go", 9), ["C2", "pass"])
    game = sgf.Sgf_game.from_string(to_sgf(position, {"PB": name}, comment=name))
    assert [node.get_move() for node in game.get_main_sequence()[1:]] == [("b", (1, 2)), ("w", None)]
    assert game.get_player_name("b") == game.get_last_node().get("C") == name


@pytest.mark.parametrize(
    ("charset", "text"),
    [
        ("utf-8-sig", "李世乭 é"),
        ("utf-16", "李世乭"),
        ("utf-16-le", "李世乭"),
        ("gbk", "黑棋这一手是好棋，白棋应该先补"),
        ("big5", "黑棋這一手是好棋，成功的許多變化"),  # 功 and 許 end in the byte of a backslash
        ("shift_jis", "黒の好手です。十分に可能"),  # and so do 十 and 能
        ("euc_kr", "흑의 좋은 수입니다"),
        ("latin-1", "Jürgen et François à Besançon"),
    ],
)
@pytest.mark.parametrize("declared", [True, False])
def test_text_survives_its_character_set(read, charset, text, declared):
    record = read(f"(;{f'CA[{charset}]' * declared}SZ[9]C[{text}];B[cc])".encode(charset))
    assert (record.root.text("C"), moves(record)) == (text, "C7")


def test_a_character_set_is_guessed_from_text_that_comes_late(read):
    text = "黑棋这一手是好棋，白棋应该先补"
    assert read(f"(;GC[{'x' * 200_000}]C[{text}])".encode("gbk")).root.text("C") == text


@pytest.mark.parametrize(
    "text",
    [
        "From: someone\r\n\r\n(;GM[1]SZ[9]\r\n;B[cc]\r\n;W[]\r\n;B[gg])\r\n",
        "(;GaMe[1]SiZe[9];Black[cc];White[tt];Black[gg])",
        "(;SZ[9]KM[](;B[cc](;W[](;B[gg])(;B[aa]))(;W[dd])))",
        "(SZ[9];B[C7];W[Pass];B[G3])",
        "(;SZ[9:9];B[cc];W[];B[gg])(;SZ[13];B[aa])",
    ],
)
def test_forms_of_one_go_game(read, text):
    assert moves(read(text)) == "C7 pass G3"


def test_komi_as_servers_write_it(read):
    assert [read(f"(;KM[{text}])").final.rules.komi for text in ("", "6,5", "325", "750", "-3")] == [
        0,
        6.5,
        6.5,
        7.5,
        -3,
    ]


def test_setup_stones_in_rectangles_and_in_later_nodes(read):
    final = read("(;SZ[5]HA[4]AB[aa:bb];W[ee];AE[aa]AW[cc]PL[W])").final
    expected = drawn("go", ". X . . . \n X X . . . \n . . O . . \n . . . . . \n . . . . O", to_move=-1)
    assert final.key() == expected.key()


def test_a_suicide_is_replayed_with_a_warning(read, caplog):
    with caplog.at_level(logging.WARNING):
        final = read("(;SZ[5]AB[ca][bb][ab];W[aa];W[ba])").final
    assert "move 2" in caplog.text
    assert -1 not in final.stones()


@pytest.mark.parametrize(
    ("text", "stones"),
    [
        ("(;GM[11]SZ[3];B[c1];W[swap-pieces];B[b2];W[resign])", ". . . \n . X . \n O . ."),
        ("(;GM[11]SZ[3];B[c1];W[SWAP];B[b2])", ". . . \n . X . \n O . ."),
        ("(;GM[11]SZ[3];B[c1];W[swap-sides];W[b2])", ". . X \n . O . \n . . ."),
        ("(;GM[11]SZ[3];B[c1];W[SWAP];W[b2])", ". . X \n . O . \n . . ."),
        ("(;AP[HexGui:0.9]GM[11]SZ[3];B[c1];W[swap-pieces];W[b2])", ". . X \n . O . \n . . ."),
        ("(;FF[4]EV[hex.mc.2020]SZ[3];W[ca];B[swap];W[bb])", ". . . \n . X . \n O . ."),
        (
            "(;FF[4]EV[null]SZ[3]SO[https://www.littlegolem.net];W[ca];B[swap];W[bb])",
            ". . . \n . X . \n O . .",
        ),
    ],
)
def test_hex_swaps(read, text, stones):
    assert (read(text).final.stones() == drawn("hex", stones).stones()).all()


@pytest.mark.parametrize(
    "text",
    [
        "(;GM[2]SZ[8]AB[e4][d5]AW[d4][e5]PL[B]B[d3];W[c3];B[b3];W[b2];B[f5];W[a3];B[a1];W[c1];B[PA];W[e3])",
        "(;GM[2];B[dc];W[cc];B[bc];W[bb];B[fe];W[ac];B[aa];W[ca];W[ec])",
        "D3c3B3b2 F5a3A1c1 e3\n",
    ],
)
def test_forms_of_one_othello_game(read, text):
    assert (
        read(text).final.moves
        == Position(Rules.of("othello"), ["d3", "c3", "b3", "b2", "f5", "a3", "a1", "c1", "pass", "e3"]).moves
    )


def test_a_line_nested_thousands_deep_is_read_and_written(read):
    record = read("(;SZ[9]" + "(;C[x]" * 3000 + "(;B[aa]))" + "(;C[y]))" * 3000)
    assert moves(read(record.root.serialise())) == "A9"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(;SZ[9];B[aa];W[aa])", "game.sgf: move 2: A9 is already occupied"),
        ("(;SZ[9];B[aa];W[zz])", r"move 2: \[zz\] is not a point"),
        ("(;SZ[9:25])", "square"),
        ("(;SZ[25])", "5 to 19"),
        ("(;GM[6])", r"GM\[6\]"),
        ("(;SZ[9];B[aa]", "not sound SGF .it ends in the middle"),
        ("(;SZ[9]\n;B[aa]\n;W bb])", "not sound SGF .line 3, at 'W bb"),
        ("(;SZ[9];B[aa]W[zz])", "move 2"),
        ("(;GM[6])(;SZ[9];B[aa];W[aa])", "game.sgf: game 2, move 2"),
        ("(;SZ[25])(;SZ[9];B[zz])", "game.sgf: game 1, .*5 to 19"),
        ("(;SZ[9]C[a] b;B[aa];W[bb])", "not sound SGF .line 1, at 'b;B"),
        ("(;KM[six])", r"KM\[six\] is not a number"),
        ("(;SZ[6]HA[3];W[aa])", "handicap of 3, but does not say where"),
        ("(;SZ[9]" * 200, "limit of 100 games that are not sound"),
        ("(;GM[6])(;GM[7])", r"GM\[6\]"),
        ("f5f5", "move 2: f5 is illegal"),
        ("(" + ";" * 20_000 + ")", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_record_is_refused_with_its_file_move_and_cause(read, text, cause):
    with pytest.raises(FupanError, match=cause):
        read(text)


PIECES = [
    "(",
    ")",
    ";",
    "[",
    "]",
    "\\",
    ":",
    "B",
    "W",
    "AB",
    "AE",
    "PL",
    "[aa]",
    "[c3]",
    "[]",
    "[swap]",
    "SZ[6]",
    "GM[2]",
    "GM[11]",
]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_give_a_record_or_a_clear_error(read, middle):
    try:
        assert read(b"(;" + middle + b")").final.rules.size > 0
    except FupanError as error:
        assert "game.sgf" in str(error)


def as_nested_lists(node):
    return [node.properties, *map(as_nested_lists, node.children)]


def as_sgfmill_reads(tree, index=0):
    if index + 1 < len(tree.sequence):
        return [tree.sequence[index], as_sgfmill_reads(tree, index + 1)]
    return [tree.sequence[index], *map(as_sgfmill_reads, tree.children)]


def check_grammar(content):
    end = 0
    while found := GAME_START.search(content, end):
        end = end_of_game(content, found.start())


GRAMMAR = ["(", ")", ";", "(;", ")(;", "(;N[a])", "C[x]", "Comment", "aX[y]", "[]", r"[\]);\\]", "[", " \n"]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(GRAMMAR), max_size=10).map("".join))
def test_what_sgfmill_reads_is_read_alike_unless_it_is_mended(read, middle):
    text = f"(;{middle})"
    try:
        expected = [as_sgfmill_reads(tree) for tree in sgf_grammar.parse_sgf_collection(text.encode())]
    except ValueError:
        with pytest.raises(FupanError, match="not sound SGF"):
            check_grammar(text.encode())
    else:
        check_grammar(text.encode())
        if not re.search(r"\)\s*;", text):
            assert [as_nested_lists(root) for root in read(text).collection] == expected


def test_public_records_are_read_unless_they_are_faulty_on_purpose():
    refused = set()
    for path in reference_data("sgf").rglob("*.sgf"):
        try:
            read_records(path)
        except FupanError:
            refused.add(path.stem)
    # The last is not a game of ours.
    assert refused <= {"japanese_bad", "invalidmove", "size-after-invalid-points", "illegality", "escaping"}


@pytest.mark.parametrize("rules", ["default", "chinese", "japanese", "nz", "koSIMPLEscoreAREAtaxSEKIsui1"])
def test_a_rule_set_reads_back(rules, read):
    position = Position(Rules.of("go", 5, rule_set=rules), ["C3"])
    assert read(to_sgf(position)).final.rules == position.rules


@pytest.mark.parametrize(("program", "result"), [("Fupan:0.15.0", "B+24.5"), ("CGoban:3", "B+22.5")])
def test_chinese_rules_give_handicap_points_except_in_fupans_own_earlier_records(program, result, read):
    assert read(f"(;SZ[5]KM[0.5]RU[Chinese]AP[{program}]AB[bb][dd])").final.result() == result


def test_unknown_rules_are_warned_of_and_the_default_holds(read, caplog):
    assert read("(;SZ[5]KM[7.5]RU[House];B[cc])").final.rules == Rules.of("go", 5)
    assert "RU[House]" in caplog.text
