"""Commands whose standard streams are closed, or have lost their reader."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from programs import FUPAN

MATCH = ["match", "random", "random", "--game", "hex", "--size", "3", "--games", "2"]
GTP = ["gtp", "--game", "hex", "--size", "3", "--sims", "2"]
PLAY = ["play", "--game", "hex", "--size", "3", "--sims", "2"]


@pytest.fixture(autouse=True)
def as_in_a_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


@pytest.fixture
def unread_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def run(command, redirection="", **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh", *command]
    return subprocess.run(shell, input="", text=True, timeout=300, **streams)


@pytest.mark.parametrize(
    ("arguments", "redirection"),
    [(GTP, ">&-"), (GTP, "<&-"), (PLAY, ">&-"), (PLAY, "<&-"), (PLAY, "2>&-"), (MATCH, "<&- >&- 2>&-")],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_closed_stream_is_as_good_as_the_null_device(arguments, redirection):
    closed = run([*FUPAN, *arguments], redirection)
    assert closed.returncode == 0
    assert all(line.startswith("fupan: playing with ") for line in closed.stderr.splitlines())


def test_no_file_takes_the_place_of_a_closed_stream():
    code = """if True:
        import os
        from fupan.tools.commands.streams import prepare_streams
        prepare_streams()
        with open("notes", "w") as file:
            os.write(1, b"from a library")
            os.write(2, b"from a library")
            file.write("mine")
    """
    run([sys.executable, "-c", code], "<&- >&- 2>&-")
    assert Path("notes").read_text() == "mine"


@pytest.mark.parametrize("arguments", [["--help"], MATCH], ids=["help", "match"])
def test_a_command_whose_reader_has_gone_ends_without_a_word(arguments, unread_pipe):
    done = run([*FUPAN, *arguments], stdout=unread_pipe)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.parametrize("arguments", [[], ["trian"]], ids=str)
def test_a_mistake_keeps_its_status_when_nobody_reads_stderr(arguments, unread_pipe):
    assert run([*FUPAN, *arguments], stderr=unread_pipe).returncode == 2


def test_a_warning_that_nobody_reads_stops_nothing(unread_pipe):
    Path("game.sgf").write_bytes("(;GM[11]SZ[3]PB[Müller];B[a1])".encode("latin-1"))
    done = run([*FUPAN, "review", "game.sgf", "--out", "out.sgf", "--sims", "2"], stderr=unread_pipe)
    assert done.returncode == 0
    assert "Written to out.sgf" in done.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_output_that_cannot_be_written_gets_one_line():
    done = run([*FUPAN, "--help"], ">/dev/full")
    (line,) = done.stderr.splitlines()
    assert "No space left" in line
    assert done.returncode == 1
