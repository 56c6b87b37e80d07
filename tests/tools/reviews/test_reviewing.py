import json
import os
import re
import shutil
import subprocess

import pytest
from endgames import after, endgame, minimax
from programs import fupan, named_by
from sgfmill import sgf

from fupan.engine import FupanError, read_records
from fupan.tools import review
from fupan.tools.reviews.measures import POINTS
from fupan.tools.reviews.summary import graph

# Black can win with a3 at the fifth move, but plays c3, and White wins with a3 itself.
BLUNDER = "(;GM[11]SZ[3]{};B[a1];W[c1];B[a2];W[b2];B[c3];W[a3])"
GO = "(;SZ[9]KM[7.5]PB[围棋 \\]\x1b[31m]XY[mine]"
GO += ";B[ee]C[a \\\\ note]TR[aa](;W[aa]SBKV[12];B[ce])(;W[gg]C[other]))"


def reviewed(folder, text, name="game.sgf", charset="utf-8"):
    (folder / name).write_bytes(text.encode(charset))
    (result,) = review(folder / name, folder / "out.sgf", simulations=100)
    return result["moves"], folder / "out.sgf"


def test_a_blunder_is_a_turning_point_with_the_win_as_a_variation(tmp_path):
    rows, out = reviewed(tmp_path, BLUNDER.format(""))
    line = read_records(out)[0].root.main_line()
    assert (rows[4]["winrate"], rows[4]["loss"], rows[4]["turning_point"]) == (0, 1, True)
    assert (line[5].text("HO"), line[5].text("SBKV"), line[4].children[1].text("B")) == ("1", "0.00", "a3")
    # White's b2 was lost and Black's c3 is lost, but White won: errors of 4, 0 and 0.
    assert [row["regret"] for row in rows[3:]] == pytest.approx([4 / 3, 0, 0])


def test_without_a_result_the_regret_is_marked_as_an_estimate(tmp_path):
    rows, out = reviewed(tmp_path, GO)
    assert all(row["regret_is_estimate"] and 0 < row["regret"] < 4 for row in rows)
    assert "estimated regret" in out.read_text()


def test_the_records_own_content_survives_two_reviews_and_sgfmill_reads_it(tmp_path):
    _, out = reviewed(tmp_path, GO.replace("SZ", "CA[GBK]SZ"), charset="gbk")
    once = out.read_text()
    reviewed(tmp_path, once, "again.sgf")
    assert out.read_text() == once
    root = sgf.Sgf_game.from_bytes(out.read_bytes()).get_root()
    first = root[0]
    assert (root.get("PB"), root.get_raw("XY"), first.get("TR")) == ("围棋 ]\x1b[31m", b"mine", {(8, 0)})
    assert first.get("C").startswith("a \\ note\nFupan: ")
    assert "12" in first[0].get("C").splitlines()[0]
    assert (first[1].get("C"), len(first)) == ("other", 3)


def test_sabakis_parser_reads_a_review(tmp_path):
    environment = os.environ | {"NODE_PATH": named_by("FUPAN_SABAKI")}
    rows, out = reviewed(tmp_path, GO)
    code = "console.log(JSON.stringify(require('@sabaki/sgf').parseFile(process.argv[1])))"
    (root,) = json.loads(subprocess.check_output(["node", "-e", code, out], env=environment))
    assert root["data"]["PB"] == ["围棋 ]\x1b[31m"]
    assert float(root["children"][0]["data"]["SBKV"][0]) == pytest.approx(100 * rows[0]["winrate"], abs=0.01)


def test_a_folder_is_reviewed_past_its_faulty_files(tmp_path):
    (tmp_path / "in" / "deep").mkdir(parents=True)
    for name, text in {
        "a\x1b.sgf": "(;B[zz])",
        "b.sgf": BLUNDER.format("RE[W+]"),
        "deep/c.SGF": "f5d6c3",
    }.items():
        (tmp_path / "in" / name).write_text(text)
    done = fupan("review", tmp_path / "in", "--out", tmp_path / "out", "--sims", 50)
    assert done.returncode == 1 and "move 1: [zz]" in done.stderr
    assert "move 5, c3" in done.stdout and "\x1b" not in done.stdout + done.stderr
    assert len(read_records(tmp_path / "out" / "deep" / "c.SGF")[0].turns) == 3


def test_json_has_every_move_of_the_main_line(tmp_path):
    (tmp_path / "game.sgf").write_text(GO)
    moves = json.loads(
        fupan("review", tmp_path / "game.sgf", "--out", tmp_path / "o.sgf", "--sims", 8, "--json").stdout
    )["moves"]
    assert [(row["color"], row["move"]) for row in moves] == [
        ("black", "E5"),
        ("white", "A9"),
        ("black", "C5"),
    ]


@pytest.mark.parametrize("target", ["game.sgf", "other.sgf"])
def test_nobodys_record_is_overwritten(tmp_path, target):
    for name in ("game.sgf", "other.sgf"):
        (tmp_path / name).write_text(GO)
    with pytest.raises(FupanError, match="choose another name"):
        list(review(tmp_path / "game.sgf", tmp_path / target))
    assert (tmp_path / target).read_text() == GO


def test_nothing_is_done_until_the_review_is_iterated(tmp_path):
    (tmp_path / "game.sgf").write_text(BLUNDER.format(""))
    results = review(tmp_path / "game.sgf", tmp_path / "out.sgf", simulations=2)
    assert not (tmp_path / "out.sgf").exists()
    next(results)
    assert (tmp_path / "out.sgf").exists()


@pytest.mark.parametrize("out", ["games/reviewed", "."])
def test_a_folder_is_reviewed_into_one_inside_or_around_it(tmp_path, out):
    (tmp_path / "games").mkdir()
    (tmp_path / "games" / "game.sgf").write_text(BLUNDER.format(""))
    for _ in range(2):
        results = review(tmp_path / "games", tmp_path / out, simulations=2)
        assert [result["out"] for result in results] == [str(tmp_path / out / "game.sgf")]


# White's three stones have one liberty, at G5. Black plays elsewhere, and White then takes it.
OVERLOOKED = "(;SZ[9]KM[7.5]PB[Ann]AB[ce][dd][ed][fd][df][ef][ff]AW[de][ee][fe][he][hc][hg]PL[B];B[aa];W[ge])"


def test_the_summary_leads_with_points_and_needs_no_out(tmp_path):
    (tmp_path / "game.sgf").write_text(OVERLOOKED)
    done = fupan("review", tmp_path / "game.sgf", "--sims", 50)
    assert re.search(r"Black \(Ann\) lost .*\n  move 1, A9 +\d+\.\d points .* better: G5", done.stdout)
    assert "Regret, from 0 to 4" in done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "game-review.html",
        "game-review.sgf",
        "game.sgf",
    ]
    (again,) = review(tmp_path, simulations=2)
    assert again["out"] == str(tmp_path / "reviews" / "game.sgf")


def test_an_endgame_is_judged_to_the_disc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    position = endgame(8, 8, seed=1)
    scores = {move: -minimax(after(position, move)) for move in position.legal_moves()}
    worst = min(scores, key=scores.get)
    board = "".join(".XO"[stone] for stone in position.stones().flat) + " " + ".XO"[position.to_move]
    (result,) = review(f"{board} {position.rules.format_move(worst)}", simulations=2)
    (verdict,) = result["moves"]
    assert (result["unit"], result["out"]) == ("discs", "game-review.sgf")
    assert (verdict["lead"], verdict["points_lost"]) == (scores[worst], max(scores.values()) - scores[worst])


def test_sound_moves_are_no_turning_points(tmp_path):
    rows, _ = reviewed(tmp_path, "(;GM[11]SZ[3]RE[W+R];B[b2];W[a1];B[b1];W[b3];B[a3])")
    assert not any(row["turning_point"] for row in rows)


def test_nobodys_page_is_overwritten(tmp_path, caplog):
    (tmp_path / "out.html").write_text("mine")
    reviewed(tmp_path, BLUNDER.format(""))
    assert (tmp_path / "out.html").read_text() == "mine"
    assert "no page is written" in caplog.text


def test_the_graph_has_black_above_and_white_below():
    verdicts = [{"color": "black", "lead": lead} for lead in (1, 4, 2, 0, -2)]
    assert graph(verdicts, POINTS)[1:] == [
        "B   +4 | X",
        "B   +3 | X",
        "B   +2 | XX",
        "B   +1 |XXX",
        "       +----- 5",
        "W   +1 |    O",
        "W   +2 |    O",
    ]


PRESSING_KEYS = """<script>
const seen = [];
for (const key of %s) {
  document.dispatchEvent(new KeyboardEvent("keydown", {key}));
  const circles = [...document.querySelectorAll("#stones circle")];
  const marks = circles.map((each) => each.getAttribute("class") + each.dataset.point);
  seen.push([document.getElementById("status").textContent, marks.join(" ")]);
}
console.log("SEEN" + JSON.stringify([document.querySelector("h1").textContent, seen]) + "END");
</script>"""


def test_the_page_steps_through_the_game_in_a_browser(tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    name = "</script><b>&"
    reviewed(tmp_path, BLUNDER.format(f"PB[{name}]"))
    page = tmp_path / "out.html"
    keys = ["ArrowRight", "End", "p", "b", "ArrowLeft", "Home"]
    page.write_text(page.read_text("utf-8") + PRESSING_KEYS % json.dumps(keys), "utf-8")
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"]
    command = [browser, "--headless", "--no-sandbox", f"--user-data-dir={tmp_path / 'profile'}", *offline]
    done = subprocess.run(
        [*command, "--enable-logging=stderr", "--dump-dom", page.as_uri()], capture_output=True, timeout=200
    )
    title, seen = json.loads(re.search(rb"SEEN(.*)END", done.stderr)[1])
    first, last, mistake, better, back, start = seen
    assert title == f"{name} against White"
    assert first[0].startswith("Move 1, Black's a1") and "black0" in first[1]
    assert last[0].startswith("Move 6")
    assert mistake == back and "loses 100% of win rate" in mistake[0]
    assert mistake[1] == "black0 white2 black3 white4 black8 mistake8 better6"
    assert better == ["In place of move 5, Black's c3: a3", "black0 white2 black3 white4 black6"]
    assert start[1] == ""
