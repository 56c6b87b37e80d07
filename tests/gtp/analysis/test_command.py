"""`fupan analysis` over real pipes."""

import json
import shlex
import subprocess
from pathlib import Path

from programs import FUPAN, fupan, named_by, refusal

OPTIONS = ["analysis", "--backend", "onnxruntime", "--threads", "1"]


def test_it_finishes_its_queries_after_the_input_ends_and_prints_only_json():
    queries = [{"id": str(size), "moves": [], "boardXSize": size, "boardYSize": size} for size in (9, 7)]
    lines = ["x" * (2 << 20), *map(json.dumps, queries)]
    done = fupan(*OPTIONS, "--sims", 5, text="\r\n".join(lines))
    too_long, *responses = map(json.loads, done.stdout.splitlines())
    assert too_long == {"error": "the line is longer than 1 MB"}
    assert {each["id"]: each["rootInfo"]["visits"] for each in responses} == {"9": 5, "7": 5}
    assert done.returncode == 0


def test_a_model_for_another_game_is_refused():
    assert "is a model for hex, not for go" in refusal("analysis", "--model", "shipped:hex7")


def test_katrain_analyses_a_game_ponders_and_plays(tmp_path):
    record = tmp_path / "game.sgf"
    record.write_text("(;SZ[9]KM[7]RU[new zealand]AB[cc][gg];W[ee];B[gc];W[cg];B[];W[dc])")
    client = Path(__file__).with_name("katrain_client.py")
    command = [named_by("FUPAN_KATRAIN"), client, shlex.join([*FUPAN, *OPTIONS]), record, "10"]
    seen = json.loads(subprocess.check_output(command, timeout=300).splitlines()[-1])
    assert (seen["errors"], len(seen["scores"]), seen["maps"]) == ([], 6, [[81, 82]])
    assert seen["scores"][1] > 0  # Black has two stones to White's one.
    assert seen["pondered"] > 50
    assert seen["alternatives"] > 0
    assert seen["result"]
