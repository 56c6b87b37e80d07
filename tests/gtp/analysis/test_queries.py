"""KataGo's JSON protocol, driven through `serve_analysis`."""

import io
import json
import subprocess

import numpy as np
import pytest
from katago_files import write_network
from programs import named_by

from fupan.gtp import EngineSettings, serve_analysis
from fupan.gtp.analysis.server import Inbox
from fupan.weights import shipped_model

ENDLESS = 10_000_000

# Black has the five columns on the left, and White the four on the right: 45 to 36.
WALLS = [[player, f"{column}{row}"] for player, column in ("BE", "WF") for row in range(1, 10)]


def query(name="q", **fields):
    board = {"boardXSize": 9, "boardYSize": 9, "rules": "chinese", "komi": 7.5}
    return {"id": name, "moves": [], "maxVisits": 8} | board | fields


@pytest.fixture
def ask(monkeypatch):
    def ask(*rounds, model=None, **options):
        """Each argument is a request, or a list of those that come before one round of searching."""
        waiting = [each if isinstance(each, list) else [each] for each in rounds]

        def lines(inbox, wait):
            requests = waiting.pop(0) if waiting else []
            inbox.ended = not waiting
            return [each if isinstance(each, bytes) else json.dumps(each).encode() for each in requests]

        monkeypatch.setattr(Inbox, "lines", lines)
        output = io.BytesIO()
        settings = EngineSettings(model or shipped_model("go"), backend="onnxruntime", **options)
        serve_analysis(settings, io.BytesIO(), output)
        return list(map(json.loads, output.getvalue().splitlines()))

    return ask


def test_each_turn_gets_one_response_with_the_visits_that_were_asked_for(ask):
    moves = [["B", "E5"], ["w", "(2,6)"]]
    responses = ask(query(moves=moves, analyzeTurns=[0, 1, 2], maxVisits=20, includePVVisits=True))
    assert [(each["turnNumber"], each["rootInfo"]["currentPlayer"]) for each in responses] == list(
        enumerate("BWB")
    )
    for response in responses:
        infos = response["moveInfos"]
        assert response["rootInfo"]["visits"] == 20 == 1 + sum(info["visits"] for info in infos)
        assert [info["order"] for info in infos] == list(range(len(infos)))
        for info in infos:
            assert (info["pv"][0], info["pvVisits"][0]) == (info["move"], info["visits"])
            assert len(info["pv"]) == len(info["pvVisits"])


def test_the_policy_runs_from_the_top_left_with_minus_one_where_a_move_is_illegal(ask):
    (response,) = ask(query(moves=[["B", "B9"], ["W", "(2,6)"]], includePolicy=True))
    policy = np.array(response["policy"])
    assert np.flatnonzero(policy == -1).tolist() == [1, 6 * 9 + 2]
    assert (len(policy), policy[policy >= 0].sum()) == (82, pytest.approx(1, abs=1e-5))


@pytest.mark.parametrize(("viewpoint", "sign"), [(None, 1), ("BLACK", 1), ("WHITE", -1), ("SIDETOMOVE", -1)])
def test_values_and_ownership_are_for_black_unless_the_query_says_otherwise(ask, viewpoint, sign):
    settings = {"reportAnalysisWinratesAs": viewpoint} if viewpoint else {}
    asked = query(initialStones=WALLS, initialPlayer="W", komi=-10, overrideSettings=settings)
    asked |= {"includeOwnership": True, "includeMovesOwnership": True}
    (response,) = ask(asked, model=shipped_model("go", 19))
    best = response["moveInfos"][0]
    for figures in (response["rootInfo"], best):
        assert sign * (figures["winrate"] - 0.5) > 0.3
        assert sign * figures["scoreLead"] > 5
    for ownership in (response["ownership"], best["ownership"]):
        columns = sign * np.reshape(ownership, (9, 9)).mean(0)
        assert columns[:5].min() > 0 > columns[5:].max()


def test_white_moves_first_after_handicap_stones(ask):
    (response,) = ask(query(initialStones=[["B", "C3"], ["B", "G7"]], maxVisits=1))
    assert (response["rootInfo"]["currentPlayer"], response["moveInfos"]) == ("W", [])


def test_the_command_lines_rules_are_for_a_query_that_names_none(ask):
    """Under Chinese rules White gets a point for each handicap stone, and under Tromp-Taylor none."""
    stones = [["B", point] for point in ("C3", "G7", "C7", "G3")]
    named = [query(initialStones=stones, rules=rules) for rules in (None, "tromp-taylor", "chinese")]
    unnamed, same, other = (each["rootInfo"]["rawLead"] for each in ask(named, rule_set="tromp-taylor"))
    assert unnamed == same != other


def test_allowed_and_avoided_moves_hold_until_their_depth(ask):
    allow = [
        {"player": "B", "moves": ["A1", "B1", "C1"], "untilDepth": 3},
        {"player": "W", "moves": ["J9"], "untilDepth": 2},
    ]
    avoid = [{"player": "B", "moves": ["A1"], "untilDepth": 1}]
    nothing = [{"player": "B", "moves": [], "untilDepth": 1}]
    kept, stuck, free = ask(
        query(allowMoves=allow, avoidMoves=avoid, maxVisits=60), query(allowMoves=nothing), query()
    )
    assert {info["move"] for info in kept["moveInfos"]} <= {"B1", "C1"}
    _, reply, third, fourth, *_ = kept["moveInfos"][0]["pv"]
    assert (reply, third in ("A1", "B1", "C1"), fourth != "J9") == ("J9", True, True)
    assert stuck["moveInfos"] == []
    assert not {"A1", "B1", "C1", "J9"} & set(free["moveInfos"][0]["pv"])


def test_the_most_urgent_turns_are_answered_first(ask):
    moves = [["B", "E5"], ["W", "C3"]]
    turns = query("turns", moves=moves, analyzeTurns=[0, 1, 2], priorities=[-1, 5, 0])
    responses = ask([query("first"), turns, query("urgent", priority=9)])
    order = [(each["id"], each["turnNumber"]) for each in responses]
    assert order == [("urgent", 0), ("turns", 1), ("first", 0), ("turns", 2), ("turns", 0)]


def test_pondering_reports_as_it_goes_lets_others_by_and_ends_when_terminated(ask, monkeypatch):
    monkeypatch.setattr("fupan.engine.play.scheduling.HEAD_START", 0)
    ponder = query("ponder", maxVisits=ENDLESS, reportDuringSearchEvery=0, priority=100)
    terminate = {"id": "stop", "action": "terminate", "terminateId": "ponder"}
    responses = ask(ponder, query("other", maxVisits=1), terminate)
    assert [each["id"] for each in responses if not each.get("isDuringSearch")] == ["other", "stop", "ponder"]
    visits = [each["rootInfo"]["visits"] for each in responses if each["id"] == "ponder"]
    assert len(visits) > 2 and visits == sorted(visits)
    assert terminate in responses


def test_turns_that_are_terminated_before_they_start_have_no_results(ask):
    terminate = {"id": "stop", "action": "terminate_all", "turnNumbers": [1]}
    _, dropped, kept = ask([query(moves=[["B", "E5"]], analyzeTurns=[0, 1]), terminate])
    assert dropped == {"id": "q", "turnNumber": 1, "isDuringSearch": False, "noResults": True}
    assert (kept["turnNumber"], kept["rootInfo"]["visits"]) == (0, 8)


def test_a_time_limit_ends_a_search(ask):
    (response,) = ask(query(maxVisits=ENDLESS, overrideSettings={"maxTime": 0}))
    assert response["rootInfo"]["visits"] == 2


def test_a_bad_query_names_its_field_and_the_next_one_is_served(ask):
    mistakes = [
        ("boardYSize", {"boardYSize": 23}),
        ("boardXSize", {"boardXSize": 25, "boardYSize": 25}),
        ("rules", {"rules": "japnese"}),
        ("rules", {"rules": {"ko": "NEVER"}}),
        ("komi", {"komi": 1e9}),
        ("moves", {"moves": [["B", "E5"], ["W", "E5"]]}),
        ("moves", {"moves": [["B", "K1"]]}),
        ("moves", {"moves": ["E5"]}),
        ("initialStones", {"initialStones": [["B", "A1"], ["W", "A2"], ["W", "B1"]]}),
        ("analyzeTurns", {"analyzeTurns": [1]}),
        ("priorities", {"analyzeTurns": [0], "priorities": [1, 2]}),
        ("maxVisits", {"maxVisits": 0}),
        ("avoidMoves", {"avoidMoves": [{"player": "B", "moves": ["Z9"], "untilDepth": 1}]}),
        ("overrideSettings", {"overrideSettings": {"maxTime": "soon"}}),
        ("action", {"action": "dance"}),
        ("terminateId", {"action": "terminate"}),
    ]
    *errors, served = ask([*(query(**fields) for _, fields in mistakes), query()])
    assert [(error["id"], error["field"]) for error in errors] == [("q", field) for field, _ in mistakes]
    assert "not 9x23" in errors[0]["error"]
    assert errors[5]["error"] == "Illegal move 1: E5"
    assert served["moveInfos"]


def test_a_line_that_is_no_request_gets_an_error_without_an_id(ask):
    lines = [b"genmove b", b"[1]", b'{"id": 7}', b"\xff", b'{"id": "a", "komi": NaN}', b"[" * 100_000]
    assert [list(response) for response in ask([*lines, b" \r\n"])] == [["error"]] * len(lines)


def test_what_is_ignored_brings_a_warning_and_the_query_is_still_served(ask):
    field, setting, served = ask(query(includePolcy=True, overrideSettings={"wideRootNoise": 0.04}))
    assert (field["field"], setting["field"]) == ("includePolcy", "overrideSettings")
    assert "wideRootNoise" in setting["warning"]
    assert served["moveInfos"]


def test_actions_are_echoed_with_their_answers(ask):
    actions = [{"id": "a", "action": name} for name in ("query_version", "query_models", "clear_cache")]
    *answers, served = ask([*actions, query()])
    assert all(action.items() <= answer.items() for action, answer in zip(actions, answers, strict=True))
    assert answers[0]["version"][0].isdigit()
    assert answers[1]["models"][0]["name"] == "go9.onnx"
    assert served["moveInfos"]


def test_one_visit_gives_what_katago_gives_with_the_same_network(ask, tmp_path):
    network = named_by("FUPAN_KATAGO_MODEL")
    moves = [["W", "E5"], ["B", "F3"], ["W", "D7"]]
    asked = query(initialStones=[["B", "C3"], ["B", "G7"]], moves=moves, analyzeTurns=[0, 2, 3], komi=0.5)
    asked |= {"maxVisits": 1, "includePolicy": True, "includeOwnership": True}
    settings = "numAnalysisThreads=1,numSearchThreads=1,nnMaxBatchSize=1,nnCacheSizePowerOfTwo=8"
    settings += ",nnRandomize=false,ignorePreRootHistory=false,reportAnalysisWinratesAs=BLACK"
    (config := tmp_path / "analysis.cfg").write_text(settings.replace(",", "\n"))
    command = [named_by("FUPAN_KATAGO"), "analysis", "-config", config, "-model", network]
    done = subprocess.run(command, input=json.dumps(asked), capture_output=True, text=True, check=True)
    theirs = list(map(json.loads, done.stdout.splitlines()))
    for ours, expected in zip(ask(asked, model=network), theirs, strict=True):
        for key in ("turnNumber", "policy", "ownership"):
            assert ours[key] == pytest.approx(expected[key], abs=2e-3)
        for key in ("currentPlayer", "winrate", "scoreLead", "scoreStdev", "rawWinrate", "rawLead"):
            assert ours["rootInfo"][key] == pytest.approx(expected["rootInfo"][key], abs=5e-3)


def test_each_board_may_have_its_own_shipped_model(ask, tmp_path, monkeypatch):
    by_side = {9: shipped_model("go", 9), 7: write_network(tmp_path / "tiny.bin.gz")}
    monkeypatch.setattr("fupan.gtp.settings.best_model", lambda game, side: by_side[side])
    for side, model in by_side.items():
        asked = query(boardXSize=side, boardYSize=side, maxVisits=1, includePolicy=True)
        assert ask(asked, follows_board=True)[0]["policy"] == ask(asked, model=model)[0]["policy"]
