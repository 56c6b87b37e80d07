import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from programs import FUPAN
from sgfmill import sgf

from fupan.engine import FupanError
from fupan.tools.drills.collecting import collect
from fupan.tools.drills.deck import Deck
from fupan.tools.drills.sitting import Sitting
from fupan.tools.reviews.coach import Coach

# In both, a3 wins at once and the move played loses.
BLUNDER = "(;GM[11]SZ[3]PB[Ann]PW[Bob]AB[a1][a2]AW[c1][b2]PL[B];B[c3];W[a3])"
ANOTHER = "(;GM[11]SZ[3]PB[Ann]PW[Cy]AB[b1][b2]AW[a2][c1][b3]PL[B];B[a1];W[a3])"


@pytest.fixture(scope="module")
def coach():
    return Coach(None, simulations=50)


class Pupil:
    def __init__(self, *answers):
        self.answers = list(answers)
        self.heard = ""

    def say(self, text):
        self.heard += text + "\n"

    def ask(self, position):
        return self.answers.pop(0) if self.answers else "quit"


def deck_of(folder, coach, *games, player=None):
    for number, game in enumerate(games):
        (folder / f"{number}.sgf").write_text(game)
    deck = Deck(folder / "deck.json")
    collect(deck, [folder], coach, player, lambda *done: None)
    return deck


def sit(deck, coach, *answers, count=10):
    pupil = Pupil(*answers)
    Sitting(deck, coach, pupil, moves=3).run(count, np.random.default_rng(0))
    return pupil.heard


def regrets(path):
    return [problem["regret"] for problem in json.loads(path.read_text())["problems"]]


def test_the_player_is_the_one_who_is_in_every_game(tmp_path, coach):
    deck = deck_of(tmp_path, coach, BLUNDER, ANOTHER)
    assert sorted((each.origin, each.played, each.line[0]) for each in deck.problems) == [
        ("0.sgf, move 1", "c3", "a3"),
        ("1.sgf, move 1", "a1", "a3"),
    ]


def test_another_players_mistakes_are_left_out(tmp_path, coach):
    assert not deck_of(tmp_path, coach, BLUNDER, player="bob").problems
    with pytest.raises(FupanError, match="no game has a player 'Anne'; did you mean Ann"):
        deck_of(tmp_path, coach, player="Anne")


def test_a_problem_fades_with_right_answers_and_returns_with_a_wrong_one(tmp_path, coach):
    path = deck_of(tmp_path, coach, BLUNDER).path
    assert "You got 1 of 1 right" in sit(Deck(path), coach, "z9", "a1", "a3")
    assert regrets(path) == [3.75]
    heard = sit(Deck(path), coach, "b1", "a3")  # It comes back in the same sitting.
    assert "No, that loses 100% of win rate. Better is a3" in heard and "You got 1 of 2 right" in heard
    assert regrets(path) == [3.75]
    for _ in range(3):
        heard = sit(Deck(path), coach, "a3")
    assert "mastered" in heard and Deck(path).mastered == 1
    assert not deck_of(tmp_path, coach, BLUNDER).problems  # The same game adds nothing.


def test_any_winning_move_is_right_and_the_game_goes_on(tmp_path, coach):
    # Black's b2 is joined to the top, and has a3 and b3 for the bottom. c1 wastes a move, and still wins.
    deck = deck_of(tmp_path, coach, "(;GM[11]SZ[3]AB[a1][a2]AW[c1][b2]PL[B];B[c3])")
    (problem,) = deck.problems
    won = "(;GM[11]SZ[3]AB[b1][b2]AW[a1][c3]PL[B])"
    deck.buffer.entries[problem.key()].opening = replace(problem, sgf=won)
    heard = sit(deck, coach, "c1", "skip")
    assert "Right: that is about as good as" in heard and "Fupan plays" in heard


def test_a_problem_is_exported_with_its_answer_and_the_games_move(tmp_path, coach):
    game = "(;SZ[9]KM[7.5]AB[ce][dd][ed][fd][df][ef][ff]AW[de][ee][fe][he][hc][hg]PL[B];B[aa])"
    root = sgf.Sgf_game.from_string(deck_of(tmp_path, coach, game).as_sgf()).get_root()
    assert (root.get("PL"), len(root.get("AW"))) == ("b", 6)
    right, wrong = root
    assert (right.get_move(), right.get("TE")) == (("b", (4, 6)), 1)
    assert (wrong.get_move(), wrong.get("BM")) == (("b", (8, 0)), 1)


@pytest.mark.parametrize(
    ("text", "cause"), [("[", "damaged"), ('{"format": 2}', "upgrade"), ("{}", "damaged")]
)
def test_a_deck_that_cannot_be_read_is_left_alone(tmp_path, text, cause):
    (tmp_path / "deck.json").write_text(text)
    with pytest.raises(FupanError, match=cause):
        Deck(tmp_path / "deck.json")


def test_one_drill_at_a_time_has_the_deck(tmp_path):
    with (
        Deck.opened(tmp_path / "deck"),
        pytest.raises(FupanError, match="another drill"),
        Deck.opened(tmp_path / "deck"),
    ):
        pass


def test_an_answer_survives_a_kill(tmp_path):
    (tmp_path / "game.sgf").write_text(BLUNDER)
    command = [*FUPAN, "drill", "game.sgf", "--deck", "deck.json", "--sims", "50"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=tmp_path
    ) as drill:
        print("b1", file=drill.stdin, flush=True)
        assert any("In the game you played c3" in line for line in drill.stdout)
        drill.kill()
    with Deck.opened(tmp_path / "deck.json") as deck:
        assert [entry.replays for entry in deck.buffer.entries.values()] == [1]
