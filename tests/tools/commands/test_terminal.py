"""A game in the terminal."""

import errno
import subprocess
from pathlib import Path

import pytest
from programs import FUPAN

from fupan.engine import FupanError, read_records
from fupan.tools.commands import saving
from fupan.tools.commands.saving import SavedGame
from fupan.tools.commands.screen import result_in_words


@pytest.mark.slow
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


def played(folder, typed, *options):
    command = [*FUPAN, "play", *options]
    return subprocess.run(command, input=typed, capture_output=True, text=True, cwd=folder).stdout


@pytest.mark.slow
def test_a_handicap_game_is_resumed_with_its_stones_and_its_sides(tmp_path):
    played(tmp_path, "quit\n", "--size", "7", "--handicap", "2", "--sims", "2")
    said = played(tmp_path, "resign\n", "--resume", "fupan-1.sgf", "--sims", "2")
    assert "You are black" in said and "Fupan wins as White by resignation." in said
    first, second = (read_records(tmp_path / f"fupan-{number}.sgf")[0] for number in (1, 2))
    assert (second.final.key(), second.final.rules.komi) == (first.final.key(), 0.5)
    assert sorted(second.root.texts("AB")) == ["ce", "ec"]


def test_a_hint_is_at_full_strength_at_the_lowest_level(tmp_path):
    # The first of the FFO's endgame problems, which only g8 wins by 18.
    board = "--XXXXX--OOOXX-O-OOOXXOX-OXOXOXXOXXXOXXX--XOXOXX-XXXOOO--OOOOO-- X"
    said = played(tmp_path, "hint\nquit\n", f"--resume={board}", "--level", "1")
    assert "Try g8: win rate 100%" in said
    assert "Discs: Black 27, White 23." in said and "Legal moves: b1 h1 a2 g2 a3 a4 h7 g8" in said


@pytest.mark.parametrize(
    ("result", "game", "words"),
    [
        ("B+3.5", "go", "You win as Black by 3.5 points."),
        ("W+1", "go", "Fupan wins as White by 1 point."),
        ("W+12", "othello", "Fupan wins as White by 12 discs."),
        ("B+", "hex", "You win as Black."),
        ("0", "othello", "The game is a draw."),
    ],
)
def test_the_result_is_said_in_words(result, game, words):
    assert result_in_words(result, person=1, game=game) == words
