import errno
import json
from contextlib import contextmanager
from pathlib import Path

import pytest

from fupan.engine import FupanError, Rules
from fupan.engine.system.files import locked
from fupan.tools import MatchSettings, play_match
from fupan.tools.arena import folder

HEX = Rules.of("hex", 3)


def play(out, first="random"):
    return play_match(first, "random", HEX, MatchSettings(games=2), out)


@pytest.fixture
def windows_locks(monkeypatch):
    """A lock file cannot be deleted while it is held."""
    held = set()
    unlink = Path.unlink

    @contextmanager
    def locked_as_on_windows(path, refusal):
        with locked(path, refusal):
            held.add(path)
            try:
                yield
            finally:
                held.remove(path)

    def unlink_as_on_windows(path, missing_ok=False):
        if path in held:
            raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
        unlink(path, missing_ok)

    monkeypatch.setattr(folder, "locked", locked_as_on_windows)
    monkeypatch.setattr(Path, "unlink", unlink_as_on_windows)


def test_a_match_that_never_began_gives_its_cause_and_frees_the_folder_on_windows(tmp_path, windows_locks):
    with pytest.raises(FupanError, match="cannot start nowhere"):
        play(tmp_path, first="gtp:nowhere")
    assert not any(tmp_path.iterdir())


def test_a_match_that_was_killed_while_claiming_its_folder_starts_again(tmp_path):
    (tmp_path / "match.lock").touch()
    (tmp_path / "match.json.partial").write_text('{"for')
    assert play(tmp_path)["games"] == 2


def test_a_folder_in_use_is_refused_and_keeps_its_lock(tmp_path):
    with locked(tmp_path / "match.lock", ""):
        with pytest.raises(FupanError, match="another match is using"):
            play(tmp_path)
        assert [path.name for path in tmp_path.iterdir()] == ["match.lock"]


def test_a_term_of_another_type_is_shown_as_such(tmp_path):
    play(tmp_path)
    terms = tmp_path / "match.json"
    terms.write_text(json.dumps(json.loads(terms.read_text()) | {"size": "3"}))
    with pytest.raises(FupanError, match="with size '3', not 3;"):
        play(tmp_path)


@pytest.mark.parametrize("line", ["7", '"text"', '{"number": 1}'])
def test_a_line_that_is_no_game_is_reported(tmp_path, line):
    play(tmp_path)
    (tmp_path / "games.jsonl").write_text(line + "\n")
    with pytest.raises(FupanError, match=r"games\.jsonl is damaged"):
        play(tmp_path)


def test_a_folder_that_names_no_rule_set_resumes_under_the_default_and_no_other(tmp_path):
    def play_go(rule_set, games):
        rules = Rules.of("go", 5, 7.5, rule_set=rule_set)
        return play_match("random", "random", rules, MatchSettings(games=games), tmp_path)

    play_go("default", 1)
    terms = json.loads((tmp_path / "match.json").read_text())
    del terms["rule_set"]
    (tmp_path / "match.json").write_text(json.dumps(terms))
    assert play_go("default", 2)["games"] == 2
    with pytest.raises(FupanError, match="rule_set 'default', not 'aga'"):
        play_go("aga", 2)
