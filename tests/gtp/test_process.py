"""`fupan gtp` over real pipes."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from programs import FUPAN, fupan, named_by


@pytest.fixture
def engine():
    def start(*options):
        process = subprocess.Popen(
            [*FUPAN, "gtp", *options], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
        )
        started.append(process)
        return process

    started = []
    yield start
    for process in started:
        process.kill()
        process.communicate()


def answer(process):
    return "".join(iter(process.stdout.readline, "\n"))


def test_who_it_is_needs_neither_numba_nor_a_model():
    code = (
        "import sys, fupan.tools.cli, fupan.gtp.server; print({'numba', 'numpy', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_stdout_holds_only_protocol_even_when_a_back_end_fails(monkeypatch):
    monkeypatch.delenv("FUPAN_DEVICE")
    done = fupan("gtp", "--sims", 4, "--backend", "tensorrt", text="name\ngenmove b\n")
    assert re.fullmatch(r"= Fupan\n\n= [A-J]\d\n\n", done.stdout)
    assert not re.search(r"^(info|play|=|\?)| -> ", done.stderr, re.M)


def test_an_interrupt_ends_a_stream_with_a_move_and_the_next_command_is_answered(engine):
    process = engine("--sims", "50000")
    process.stdin.write("5 lz-genmove_analyze b 1\n")
    assert [process.stdout.readline()[:4] for _ in range(3)] == ["=5\n", "info", "info"]
    process.stdin.write("# interrupt\n6 name\n")
    *_, last_report, played = answer(process).splitlines()
    assert sum(map(int, re.findall(r"visits (\d+)", last_report))) < 50000
    assert re.fullmatch(r"play [A-J]\d", played)
    assert answer(process) == "=6 Fupan\n"


def test_an_empty_line_ends_an_analysis(engine):
    process = engine("--backend", "onnxruntime", "--threads", "1")
    process.stdin.write("kata-analyze 1\n")
    assert [process.stdout.readline()[:4] for _ in range(2)] == ["=\n", "info"]
    process.stdin.write("\n")
    assert answer(process).startswith("info")
    process.stdin.write("name\n")
    assert answer(process) == "= Fupan\n"


def test_sabakis_own_driver_syncs_analyses_interrupts_and_undoes():
    environment = os.environ | {"NODE_PATH": named_by("FUPAN_SABAKI")}
    command = ["node", Path(__file__).with_name("sabaki.js"), *FUPAN, "gtp", "--sims", "50"]
    seen = json.loads(subprocess.check_output(command, env=environment, timeout=300))
    assert re.match(r"info move \w+ visits \d+ winrate [01]\.\d+ .*scoreLead \S+ .*pv \w+", seen["info"])
    assert re.search(r"\nplay [A-J]\d$", seen["generated"])
    assert seen["sent"].count("undo") == 2
    assert seen["board"].split()[2:7] == ["......X..", ".........", "....O....", "....O....", "..X......"]
