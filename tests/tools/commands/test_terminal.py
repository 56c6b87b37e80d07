"""Where a game in the terminal is saved."""

import errno
import subprocess
from pathlib import Path

import pytest
from programs import FUPAN

from fupan.engine import FupanError, read_records
from fupan.tools.commands import saving
from fupan.tools.commands.saving import SavedGame


def test_two_games_at_once_are_saved_apart(tmp_path):
    command = [*FUPAN, "play", "--game", "hex", "--size", "5", "--sims", "2"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:
        assert all(game.stdout.readline().startswith("You are black") for game in (first, second))
        first.communicate("a1\nquit\n")
        second.communicate("b1\nquit\n")
    assert sorted(read_records(path)[0].final.moves[0] for path in tmp_path.iterdir()) == [0, 1]


def make_read_only(monkeypatch, *folders):
    """Permissions would not hold back root."""
    touch = Path.touch

    def refusing(path, **options):
        if path.resolve().parent in folders:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        touch(path, **options)

    monkeypatch.setattr(Path, "touch", refusing)


def test_from_a_read_only_folder_the_game_goes_to_the_users_data(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(saving, "user_data_path", lambda name: tmp_path / "data")
    make_read_only(monkeypatch, tmp_path)
    with SavedGame(None) as saved:
        saved.write("(;)")
    assert (tmp_path / "data" / "games" / "fupan-1.sgf").read_text() == "(;)"

    make_read_only(monkeypatch, tmp_path / "data" / "games")
    with SavedGame(None) as saved:
        saved.write("(;)")
    assert not saved.has_record
    assert "will not be saved" in caplog.text


def test_a_named_file_is_refused_while_another_game_has_it_and_left_by_one_without_moves(tmp_path):
    with SavedGame(tmp_path / "game.sgf"), pytest.raises(FupanError, match="already exists"):
        SavedGame(tmp_path / "game.sgf")
    assert not any(tmp_path.iterdir())
