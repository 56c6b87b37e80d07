import errno
from pathlib import Path

import pytest

from fupan.engine import FupanError
from fupan.engine.system import files


def refuse_to_replace(monkeypatch, times):
    """As Windows does while another process reads the file."""
    replace = Path.replace
    tries = []

    def while_in_use(source, target):
        tries.append(target)
        if len(tries) <= times:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", while_in_use)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)


def test_a_file_is_replaced_once_its_reader_has_let_go(tmp_path, monkeypatch):
    path = tmp_path / "model.onnx"
    path.write_text("old")
    refuse_to_replace(monkeypatch, times=2)
    files.write_atomically(path, "new")
    assert path.read_text() == "new"


def test_a_file_that_stays_in_use_is_named_and_left_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "model.onnx"
    path.write_text("old")
    refuse_to_replace(monkeypatch, times=1000)
    with pytest.raises(PermissionError, match=r"model\.onnx'"):
        files.write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_logs_last_line_is_dropped_if_it_was_cut_short_and_other_damage_is_named(tmp_path):
    log = tmp_path / "log.jsonl"
    log.write_bytes(b"1\r\n\n2\n3")
    assert files.read_log(log) == [1, 2]
    files.append_to_log(log, 4)
    assert files.read_log(log) == [1, 2, 4]
    log.write_bytes(b"1\n[\n3\n")
    with pytest.raises(FupanError, match="line 2 is not JSON"):
        files.read_log(log)
