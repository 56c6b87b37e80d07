import pytest

from fupan.engine.system.errors import FupanError
from fupan.engine.system.plugins import OwnCode, check_options, names_a_file, reporting_faults


def loaded(folder, source, name="answer"):
    (folder / "mine.py").write_bytes(source)
    return OwnCode.read(f"{folder / 'mine.py'}:{name}").load()


@pytest.mark.parametrize(
    "name, is_a_file",
    [("a.py:B", True), (r"C:\my code\a.py:b_2", True), ("a.py", False), ("shipped:go9", False), (3, False)],
)
def test_a_file_is_named_with_something_in_it(name, is_a_file):
    assert names_a_file(name) == is_a_file


@pytest.mark.parametrize(
    "source",
    [
        "answer = 'é'\n".encode(),
        "\ufeffif True:\r\n    answer = 'é'".encode(),
        "# coding: latin-1\nanswer = 'é'\n".encode("latin-1"),
        "answer = 'é'\nif __name__ == '__main__':\n    answer = 0\n".encode(),
    ],
)
def test_a_file_reads_as_python_would_import_it(tmp_path, source):
    assert loaded(tmp_path, source) == "é"


def test_a_file_may_define_a_dataclass_with_postponed_annotations(tmp_path):
    source = (
        b"from __future__ import annotations\nimport dataclasses\n@dataclasses.dataclass\nclass A: x: int"
    )
    assert loaded(tmp_path, source, "A")(3).x == 3


def test_a_file_runs_once_until_it_is_changed(tmp_path):
    first = loaded(tmp_path, b"answer = []")
    assert loaded(tmp_path, b"answer = []") is first
    assert loaded(tmp_path, b"answer = [1]") == [1]


@pytest.mark.parametrize(
    "source, message",
    [
        (b"def answers(): pass", "mine.py defines no answer; did you mean answers"),
        (b"\nanswer = (", r"mine.py is not valid Python: .*line 2"),
        (b"\n\nimport no_such_package", "mine.py, line 3: ModuleNotFoundError"),
        (b"raise SystemExit(2)", "mine.py, line 1: SystemExit"),
    ],
)
def test_a_faulty_file_is_named_with_the_place(tmp_path, source, message):
    with pytest.raises(FupanError, match=message):
        loaded(tmp_path, source)


def test_only_a_fault_that_passes_through_the_users_code_is_put_down_to_it(tmp_path):
    function = loaded(tmp_path, b"import json\ndef answer():\n    json.loads('')")
    with pytest.raises(FupanError, match=r"mine\.py, line 3: JSONDecodeError"), reporting_faults():
        function()
    with pytest.raises(KeyError), reporting_faults():
        {}["ours"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "needs the option depth"),
        ({"depth": 1, "rat": 1}, "no option 'rat'; did you mean rate"),
        ({"depth": 1, "rate": "high"}, "rate must be a number, not 'high'"),
        ({"depth": 1, "game": 1}, "no option 'game'"),
    ],
)
def test_options_are_the_arguments_after_fupans_own(options, message):
    def function(game, depth, rate=0.5): ...

    check_options("f", function, ["game"], {"depth": "any", "rate": 1})
    with pytest.raises(FupanError, match=message):
        check_options("f", function, ["game"], options)
