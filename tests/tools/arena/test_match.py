import itertools
import json
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from programs import FUPAN, debian_game, named_by, running
from sgfmill import sgf

from fupan.engine import FupanError, Rules, read_records
from fupan.engine.play.players import Player
from fupan.tools import MatchSettings, play_match, play_tournament
from fupan.tools.arena import engines, entrants, match, sprt
from fupan.tools.arena.entrants import Entrant
from fupan.tools.arena.openings import random_openings
from fupan.tools.arena.opponent import Program

HEX = Rules.of("hex", 5)
MOCK = [sys.executable, str(Path(__file__).with_name("mock_engine.py"))]


def mock(fault, folder, options=""):
    return f"gtp{options}:{shlex.join([*MOCK, fault, str(folder)])}"


def survivors(folder):
    return running([path.stem for path in folder.glob("*.pid")])


@pytest.mark.parametrize(
    ("options", "outside", "tables", "threads"),
    [("", True, 1, 4), ("", True, 2, 2), (",threads=1", True, 1, 1), ("", False, 1, 1)],
)
def test_against_another_program_a_model_takes_its_tables_cores(
    monkeypatch, options, outside, tables, threads
):
    asked = []
    monkeypatch.setattr(match, "available_cores", lambda: 4)
    monkeypatch.setattr(entrants, "evaluator_for", lambda model, **given: asked.append(given["threads"]))
    monkeypatch.setattr(entrants, "ModelPlayer", lambda *arguments: Player())
    opponent = Entrant("other", lambda seed: Player(), is_outside=outside)
    play_match(f"shipped:hex7{options}", opponent, HEX, MatchSettings(games=2, parallel=tables))
    assert asked == [threads] * tables


def test_each_opening_is_played_from_both_sides_and_every_game_is_saved(tmp_path):
    result = play_match("uct,sims=300", "random", HEX, MatchSettings(games=20), tmp_path)
    records = [read_records(path)[0] for path in sorted(tmp_path.glob("*.sgf"))]
    openings = [tuple(record.final.moves[:2]) for record in records]
    assert openings[::2] == openings[1::2] and len(set(openings)) == 10
    assert [record.root.text("PB") for record in records[:2]] == ["uct,sims=300", "random"]
    wins = sum(record.root.text("PB" if record.winner == 1 else "PW") != "random" for record in records)
    assert result["wins"] == wins >= 18
    assert result["by_colour"]["black"]["games"] == 10
    assert json.loads((tmp_path / "result.json").read_text())["elo"] == result["elo"] > 300


def test_duplicate_games_are_counted():
    result = play_match("shipped,sims=2", "shipped,sims=2", HEX, MatchSettings(games=10, opening_moves=0))
    assert (result["duplicates"], result["wins"]) == (8, 5)


def test_an_interrupted_match_resumes_without_losing_or_repeating_a_game(tmp_path):
    def interrupt(finished):
        if finished == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        play_match("random", "random", HEX, MatchSettings(games=12), tmp_path, interrupt)
    log = tmp_path / "games.jsonl"
    before = log.read_text()
    log.write_text(before + '{"number": 11, "col')
    assert play_match("random", "random", HEX, MatchSettings(games=12), tmp_path)["games"] == 12
    assert log.read_text().startswith(before)
    assert sorted(json.loads(line)["number"] for line in log.read_text().splitlines()) == list(range(12))
    with pytest.raises(FupanError, match="holds a match with players"):
        play_match("uct", "random", HEX, MatchSettings(games=12), tmp_path)


def test_the_sprt_stops_a_lopsided_match_early():
    """A win adds ln(0.64 / 0.5) = 0.247, so twelve pass the bound of ln 19 = 2.944."""
    result = play_match(
        "uct,sims=1000", "random", Rules.of("hex", 7), MatchSettings(games=1000, sprt=(0, 100))
    )
    assert (result["sprt"]["verdict"], result["games"], result["wins"]) == ("H1", 12, 12)


def test_a_seed_gives_the_games_that_it_gave_in_the_first_release(tmp_path):
    """The match is extended in the middle of a pair, and its openings grow beyond two moves."""
    released = {
        0: "b3 a1 c3 a3 b2 c2 b1",
        1: "b3 a1 b1 c3 c1 a2 b2",
        51: "c3 b1 a2 b3 c1 a3 c2",
        100: "c3 c2 c1 b2 b1 b3 a3 a1 a2",
        101: "c3 c2 a1 a3 b1 b3",
        165: "b1 a2 c1 a3 c2 b3 b2 c3",
        299: "c1 a2 a1 b1 c2 a3 b2 b3 c3",
    }
    for games in (101, 300):
        play_match("random", "random", Rules.of("hex", 3), MatchSettings(games, seed=3, parallel=2), tmp_path)
    lines = map(json.loads, (tmp_path / "games.jsonl").read_text().splitlines())
    played = {line["number"]: " ".join(line["moves"]) for line in lines}
    assert released.items() <= played.items()


def test_a_long_match_prepares_only_the_games_at_hand_when_it_starts_and_resumes(tmp_path, monkeypatch):
    def few_openings(*arguments):
        yield from itertools.islice(random_openings(*arguments), 100)
        pytest.fail("the match prepared games far ahead")

    def interrupt(finished):
        raise KeyboardInterrupt

    monkeypatch.setattr(match, "random_openings", few_openings)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            play_match("random", "random", HEX, MatchSettings(5_000_000, parallel=1), tmp_path, interrupt)
    assert len((tmp_path / "games.jsonl").read_text().splitlines()) == 2


def test_the_sprt_reads_each_pair_once(monkeypatch):
    pairs = []

    def undecided(points, elo0, elo1):
        pairs.append(points)
        return 0.0

    monkeypatch.setattr(sprt, "log_likelihood_ratio", undecided)
    result = play_match("random", "random", HEX, MatchSettings(games=40, sprt=(0, 1)))
    assert (len(pairs), result["sprt"]["after_games"]) == (20, 40)


def test_a_match_that_the_sprt_has_decided_gives_its_result_again_without_playing(tmp_path):
    settings = MatchSettings(games=5_000_000, sprt=(0, 400), parallel=1)
    result = play_match("uct,sims=100", "random", HEX, settings, tmp_path)
    finished = []
    assert play_match("uct,sims=100", "random", HEX, settings, tmp_path, finished.append) == result
    assert (result["sprt"]["verdict"], finished) == ("H1", [])


def test_a_player_who_exits_its_thread_does_not_leave_the_match_waiting():
    class Quitter(Player):
        def choose(self, positions, seconds_left=None):
            sys.exit("enough")

    with pytest.raises(SystemExit, match="enough"):
        play_match(Entrant("quitter", lambda seed: Quitter()), "random", HEX, MatchSettings(games=2))


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("crash", "crash"),
        ("hang", "hang"),
        ("noise", "noise"),
        ("flood", "noise"),
        ("illegal", "illegal"),
        ("refusal", "refusal"),
    ],
)
def test_a_failure_is_reported_apart_and_the_opponent_is_restarted(tmp_path, fault, kind):
    opponent = mock(fault, tmp_path, ",timeout=3")
    result = play_match("random", opponent, HEX, MatchSettings(games=4, parallel=1), tmp_path / "out")
    assert (result["games"], [(each["game"], each["kind"]) for each in result["failures"]]) == (
        3,
        [(0, kind)],
    )
    assert read_records(tmp_path / "out" / "game-00000.sgf")[0].root.text("RE") == "Void"
    assert len(list(tmp_path.glob("*.pid"))) == 4 and not survivors(tmp_path)


@pytest.mark.parametrize(("fault", "wins"), [("crash-lost", 1), ("crash-won", 0)])
def test_after_a_crash_the_solvers_proof_counts_either_way(tmp_path, monkeypatch, fault, wins):
    program = Program([*MOCK, fault, str(tmp_path)], solver="dfpn-solve-state")
    monkeypatch.setitem(engines.ENGINES, "mohex", lambda *_: program)
    result = play_match("random", "mohex", HEX, MatchSettings(games=1))
    assert (result["endings"], result["wins"]) == ({"adjudication": 1}, wins)


@pytest.mark.parametrize(("fault", "ending"), [("resign", "resignation"), ("slow", "time")])
def test_resigning_and_overstepping_the_clock_lose(tmp_path, fault, ending):
    result = play_match(mock(fault, tmp_path), "random", HEX, MatchSettings(games=1, clock=0.5))
    assert (result["losses"], result["endings"]) == (1, {ending: 1})


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_match(tmp_path, sign):
    command = [
        *FUPAN,
        "match",
        mock("hang", tmp_path),
        "random",
        "--game",
        "hex",
        "--size",
        "5",
        "--parallel",
        "1",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "thinking").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(sign)
        assert "Traceback" not in process.stderr.read()
    assert not survivors(tmp_path)


def test_a_command_meets_no_shell_and_stays_text_in_the_record(tmp_path):
    player = mock("none", tmp_path) + f" ; touch {tmp_path}/oops $(id) ]x,y"
    play_match(player, "random", HEX, MatchSettings(games=1), tmp_path / "out")
    assert not (tmp_path / "oops").exists()
    assert (
        sgf.Sgf_game.from_bytes((tmp_path / "out" / "game-00000.sgf").read_bytes()).get_player_name("b")
        == player
    )


@pytest.mark.parametrize(
    ("player", "cause"),
    [
        ("utc", "did you mean uct"),
        ("uct,sim=5", "did you mean sims"),
        ("uct,sims=0", "from 1 to"),
        ("gnugo", "plays go, not hex"),
        ("mohex,path=nowhere", "benzene-vanilla-cmake"),
        ("ludii,jar=nowhere", "ludii.games"),
        ("gtp:nowhere", "cannot start nowhere"),
        ("gtp:true", "it ended"),
        ("gtp:", "followed by a command"),
    ],
)
def test_a_player_who_cannot_play_is_refused_with_advice(player, cause, tmp_path):
    with pytest.raises(FupanError, match=cause):
        play_match(player, "random", HEX, out=tmp_path)
    assert not any(tmp_path.iterdir())


def test_swaps_pass_between_our_engine_and_our_referee():
    result = play_match(
        "shipped,seconds=0.01",
        "shipped,sims=8",
        Rules.of("hex", 5, swap=True),
        MatchSettings(games=12, parallel=1),
    )
    assert result["endings"] == {"score": 12}


@pytest.mark.parametrize(
    ("opponent", "rules", "need"),
    [
        ("gnugo,level=1", Rules.of("go", 9), "gnugo"),
        ("rhino,level=1", Rules.of("othello", 8), "gtp-rhino"),
        ("katago,visits=1", Rules.of("go", 9), "FUPAN_KATAGO_MODEL"),
        ("mohex,sims=100", Rules.of("hex", 7, swap=True), "FUPAN_MOHEX"),
        ("ludii,depth=1", Rules.of("othello", 10), "FUPAN_LUDII"),
        ("ludii,agent=grave,sims=50", Rules.of("hex", 7), "FUPAN_LUDII"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.name,
)
def test_real_opponents_finish_their_games(opponent, rules, need):
    (named_by if need.isupper() else debian_game)(need)
    result = play_match("shipped,sims=16", opponent, rules, MatchSettings(games=4))
    assert (result["games"], result["failures"]) == (4, [])


def test_a_tournament_rates_a_runs_checkpoints_against_its_anchor(trained_run):
    players = [f"{trained_run.path},sims=1", "uct,sims=500", "random"]
    result = play_tournament(players, HEX, MatchSettings(games=20), anchor="random", checkpoints=2)
    elos = {Path(each["player"]).name: each["elo"] for each in result["ratings"]}
    assert list(elos) == ["000002.onnx,sims=1", "000003.onnx,sims=1", "uct,sims=500", "random"]
    assert elos["random"] == 0 < 200 < elos["uct,sims=500"] == max(elos.values())
    assert result["pairwise"][2][3] + result["pairwise"][3][2] == pytest.approx(1)
