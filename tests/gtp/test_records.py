"""The files that loadsgf and printsgf touch."""

import io

import pytest

from fupan.engine import read_records
from fupan.gtp import EngineSettings, serve
from fupan.weights import shipped_model

GAME = "(;GM[1]SZ[9];B[aa])"


def answers(*commands):
    output = io.BytesIO()
    settings = EngineSettings(shipped_model("go"), backend="onnxruntime")
    serve(settings, io.BytesIO("\n".join(commands).encode()), output)
    return output.getvalue().decode().split("\n\n")[:-1]


@pytest.mark.parametrize(
    "content",
    [
        b"my thesis",
        f"Notes on {GAME}".encode(),
        f"{GAME} and notes".encode(),
        2 * GAME.encode(),
        b"(\xff\x00)",
    ],
)
def test_printsgf_leaves_any_other_file_as_it_is(tmp_path, content):
    path = tmp_path / "precious.sgf"
    path.write_bytes(content)
    (answer,) = answers(f"printsgf {path}")
    assert answer.startswith("? ") and "is not the record of one game" in answer
    assert path.read_bytes() == content


@pytest.mark.parametrize("content", [b"", GAME.encode(), f"{GAME}\r\n".encode("utf-16")])
def test_printsgf_replaces_a_record_or_an_empty_file(tmp_path, content):
    path = tmp_path / "game.sgf"
    path.write_bytes(content)
    answers("play b e5", f"printsgf {path}")
    assert read_records(path)[0].final.moves == [40]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    found = answers("play b e5", "printsgf ~/my game.sgf", "clear_board", "loadsgf ~/my game.sgf")
    assert found[-1] == "= white"
    assert [path.relative_to(tmp_path).parts for path in tmp_path.rglob("*.sgf")] == [("home", "my game.sgf")]


def test_loadsgf_takes_a_records_rules_and_keeps_its_own_where_there_are_none(tmp_path):
    (tmp_path / "plain.sgf").write_text(GAME)
    (tmp_path / "aga.sgf").write_text("(;SZ[9]RU[AGA];B[aa];W[bb])")
    loads = [f"loadsgf {tmp_path / name}" for name in ("aga.sgf", "plain.sgf")]
    said = answers(loads[0], "undo", "printsgf", loads[1], "printsgf")
    assert "RU[AGA]" in said[2] and "RU[AGA]" in said[4]
