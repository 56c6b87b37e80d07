"""What servers and editors write, beside what SGF's specification allows."""

import pytest

from fupan.engine import FupanError, Position, Rules, read_records, to_sgf
from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.records import Source, is_one_sgf_game


def read_all(text):
    return read_records(Source("game", text.encode()))


def read(text):
    (record,) = read_all(text)
    return record


def moves(record):
    return " ".join(record.final.rules.format_move(turn.move) for turn in record.turns)


def black_stones(position):
    points = (position.stones().ravel() == BLACK).nonzero()[0]
    return " ".join(sorted(map(position.rules.format_move, points)))


@pytest.mark.parametrize(
    ("header", "komi", "warns"),
    [
        *[
            (f"KM[{text}]", 5.5, False)
            for text in ("5.5 points", "5½", "5 1/2", "５．５", "5目半", "5집반", "2¾子")
        ],
        ("KM[2又3/4子]", 5.5, False),
        ("KM[½]", 0.5, False),
        ("KM[−2½]", -2.5, False),
        ("KO[5.5]", 5.5, False),
        ("KO[]", 0, False),
        ("KM[2.75]RU[Chinese]", 5.5, True),
        ("KM[2.75]", 2.75, False),
        ("KM[50]", 50, False),
        ("KM[550]", 5.5, True),
        ("AP[GNU Go:3.8]KM[50]AP[foxwq]", 0.5, False),
        ("AP[foxwq]KM[275]", 5.5, False),
        ("AP[foxwq]KM[6.5]", 6.5, False),
        ("AP[SGFC:2.0]KM[350]", 7, False),
        ("AP[foxwq]KM[650]HA[2];B[cg];B[gc]", 0, True),
    ],
)
def test_komi_is_in_points_and_a_guess_is_warned_of(header, komi, warns, caplog):
    assert read(f"(;SZ[9]{header};W[ee])").final.rules.komi == komi
    assert bool(caplog.text) == warns


def test_our_own_large_komi_reads_back():
    assert read(to_sgf(Position(Rules.of("go", 19, komi=125)))).final.rules.komi == 125


@pytest.mark.parametrize(
    ("result", "winner"),
    [
        ("212수 흑 2집반승", BLACK),
        ("백 시간패", BLACK),
        ("白中盘胜", WHITE),
        ("黑超时，白胜", WHITE),
        ("黑棋超时负", WHITE),
        ("黒中押し勝ち", BLACK),
        ("Black resigns", WHITE),
        ("White won by 3", WHITE),
        ("持碁", EMPTY),
        ("Void", None),
    ],
)
def test_a_result_may_be_in_words(result, winner, caplog):
    assert read(f"(;SZ[9]RE[{result}];B[ee])").winner == winner
    assert not caplog.text


def test_a_result_that_names_no_winner_is_warned_of(caplog):
    assert read("(;SZ[9]RE[1-0];B[ee])").winner is None
    assert "RE[1-0]" in caplog.text


def test_little_golems_result_names_the_first_player_b(caplog):
    record = read("(;EV[hex.ch.1]PB[[x] y]PW[z]SZ[3]RE[B];W[aa];B[ca];W[ab];B[cb];W[ac])")
    assert record.winner == record.final.winner() == BLACK
    assert record.root.text("PB") == "[x] y"


def test_a_handicap_that_is_only_counted_goes_on_the_star_points(caplog):
    record = read("(;SZ[13]HA[3];W[jj])")
    assert black_stones(record.final) == "D10 D4 K10"
    assert "3 handicap stones" in caplog.text
    caplog.clear()
    assert read(record.root.serialise()).final.key() == record.final.key()
    assert black_stones(read("(;SZ[13]HA[2];B[aa];B[bb];W[jj])").final) == "A13 B12"
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("(;FF[4];C[hello];SZ[7]KM[4.5];B[cc];W[ee];B[ce])", ""),
        ("(;ff[4]sz[7]km[4.5];b[cc];w[ee];b[ce])", ""),
        ("(;SZ[7]KM[4.5];B[cc])\n;W[ee];B[ce])", "line 1: the game goes on after its )"),
        ("(;SZ[7]KM[4.5];B[cc]\nC[kim [2k]: hi\nlee [1d]: [sic]\n];W[ee];B[ce])", "a ] within C"),
        ("(;SZ[7]KM[4.5];B[cc];W[ee];B[ce])\n\nthen W[aa]", "belong to no game (line 3, at 'W[aa]')"),
    ],
)
def test_forms_of_one_game(text, warning, caplog):
    record = read(text)
    assert (record.final.rules, moves(record)) == (Rules.of("go", 7, 4.5), "C5 E3 C3")
    assert warning in caplog.text and bool(caplog.text) == bool(warning)


def test_a_mended_comment_is_whole_and_is_saved_sound(caplog):
    saved = read("(;SZ[7];B[cc]C[kim [2k]: a \\] b])").root.serialise()
    caplog.clear()
    assert read(saved).turns[0].node.text("C") == "kim [2k]: a ] b"
    assert not caplog.text


@pytest.mark.parametrize("faulty", ["(;SZ[5];B[aa];W[aa])", "(;SZ[5];B[aa];W bb])", "(;SZ[5];B[aa](;W[bb])"])
def test_a_faulty_game_costs_no_other(faulty, caplog, tmp_path):
    assert [moves(each) for each in read_all(f"(;SZ[5];B[bb]){faulty}(;SZ[5];B[cc])")] == ["B4", "C3"]
    assert "game 2, " in caplog.text
    path = tmp_path / "games.sgf"
    path.write_text(f"(;SZ[5];B[bb]){faulty}")
    assert not is_one_sgf_game(path)  # or printsgf would replace it


GIB = r"""\HS
\[GAMEWHITENAME=a]b (2D)\]
\[GAMEBLACKNAME=이 (1급)\]
\[GAMEDATE=2024- 3- 9-10-00-00\]
\[GAMEINFOMAIN=GBKIND:0,GTIME:1200-30-3,GRLT:1,ZIPSU:25,DUM:0,GONGJE:5,TCNT:3\]
\HE
\GS
2 1 0
4 0 &4
INI 0 1 3 &4
STO 0 2 2 16 15
SKI 0 3
STO 0 4 2 0 1
\GE
"""
NGF = """Friendly game
19
a]b         2D
이          1급
somewhere
3
0
0.5
20240309 [10:00]
5
White wins by 2.5!
3
PMABWRQQR
PMACBAAAA
PMADWBCCB
"""


@pytest.mark.parametrize("text", [GIB, NGF], ids=["gib", "ngf"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_servers_own_formats(text, newline, caplog):
    record = read(text.replace("\n", newline))
    assert record.final.rules == Rules.of("go", 19, 0.5, rule_set="japanese")
    assert (black_stones(record.final), moves(record)) == ("D16 D4 Q16", "R4 pass A18")
    header = [record.root.text(name) for name in ("PW", "WR", "PB", "BR", "DT", "RE")]
    assert header == ["a]b", "2D", "이", "1급", "2024-03-09", "W+2.5"]
    assert not caplog.text


def test_an_even_games_komi_lacks_its_half_in_ngf():
    assert read(NGF.replace("\n3\n0\n0.5\n", "\n0\n0\n6\n")).final.rules.komi == 6.5


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (GIB.replace("SKI 0 3", "BAC 0 3"), "line 12, 'BAC 0 3'"),
        (GIB.replace("\\GE", ""), "cut short"),
        (NGF.replace("PMADWBCCB", ""), "2 moves, where its header says 3"),
    ],
    ids=["command", "end", "count"],
)
def test_what_is_missing_from_a_servers_record_is_warned_of(text, warning, caplog):
    read(text)
    assert warning in caplog.text


BOARD = "-------- -------- ---*---- ---**--- ---*O--- -------- -------- --------"  # after d3
GGF = f"(;GM[Othello]PC[GGS/os]PB[x]RB[1500.5]TY[8r5]RE[-12.000:r]BO[8 {BOARD} O]W[C3/1.5/0.2]B[b3//9];)"


@pytest.mark.parametrize(
    "text",
    [
        GGF,
        f"1 {GGF}\r\n",
        "1. d3 2. c3 3.b3",
        "D3,C3,\nB3",
        f"{BOARD} O c3b3",
        f"% a problem\n{BOARD.replace(' ', '').replace('*', 'X')} O C3 B3; A2:+4;\n",
        BOARD.replace(" ", "\n").replace("-", ". ").replace("*", "b ").replace("O", "w ") + "\nW c3 b3",
    ],
)
def test_forms_of_one_othello_position(text):
    assert read(text).final.key() == Position(Rules.of("othello"), ["d3", "c3", "b3"]).key()


def test_ggf_gives_blacks_margin_as_the_result():
    results = ["-12.000:r", "+8.00", "0", "?"]
    records = read_all("\n".join(GGF.replace("-12.000:r", each) for each in results))
    assert [each.root.text("RE") for each in records] == ["W+R", "B+8", "0", "?"]
    assert records[0].root.text("BR") == "1500.5"


def test_a_line_of_moves_begins_a_game_only_if_it_cannot_go_on_with_the_last():
    games = read_all("f5d6\nc3d3\nc4\nf5f6\ne6f4")
    assert [moves(each) for each in games] == ["f5 d6 c3 d3 c4", "f5 f6 e6 f4"]


def test_a_board_of_one_colour_gains_no_discs():
    assert read("X" * 3 + "-" * 61 + " O").final.stones().sum() == 3 * BLACK


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GIB.replace("16 15", "16 19"), "line 11, .* is off the board"),
        (GIB.replace("2 16 15", "2 16"), "line 11, .* is not sound GIB"),
        (GIB.replace("1 3 &4", "1 12 &4"), "handicap of 12"),
        (NGF.replace("\n19\n", "\nlarge\n"), "line 2, 'large', should be a number"),
        (NGF.replace("PMADWBC", "PMADWZC"), "line 15, .* is off the board"),
        (GGF.replace("8r5", "8a"), "anti-Othello"),
        (GGF.replace("b3//9", "h8"), "move 2: h8 is illegal"),
        (GGF[:-4], "not sound GGF"),
        (GGF.replace("---*O---", "---*O--"), "not a square of marks"),
        (BOARD, "needs X or O"),
        (f"{BOARD} O\n{BOARD[1:]}", "line 2, .* is not a board of 64 marks"),
        ("f5d6c3 z9", "move 4: 'z9' is not a square"),
    ],
    ids=lambda each: each[-12:],
)
def test_a_refusal_names_the_place(text, cause):
    with pytest.raises(FupanError, match=cause):
        read(text)


def test_an_argument_is_a_record_unless_a_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert moves(read_records(Source.of_argument("f5f6"))[0]) == "f5 f6"
    assert moves(read_records(Source.of_argument(GGF + " " * 300))[0]) == "c3 b3"
    (tmp_path / "f5f6").write_text("d3")
    assert moves(read_records(Source.of_argument("f5f6"))[0]) == "d3"
    with pytest.raises(FupanError, match=r"f5\.sgf: there is no such file"):
        Source.of_argument("f5.sgf")
