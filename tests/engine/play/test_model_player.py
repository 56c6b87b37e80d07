"""The one player, as matches and GTP set it up."""

import io
from dataclasses import replace

import pytest
from boards import FINISHED_GO, drawn

from fupan.engine import FupanError, Model, Position, Rules, evaluator_for
from fupan.engine.play.model_player import ModelPlayer
from fupan.engine.play.players import RESIGN
from fupan.engine.play.settings import PlayerSettings
from fupan.gtp import EngineSettings, serve
from fupan.tools.arena.entrants import parse_entrant
from fupan.weights import best_model, shipped_model


def in_a_match(options, rules):
    return parse_entrant(f"shipped,backend=onnxruntime,{options}", rules).enter(0)


def played_out(komi):
    """FINISHED_GO as a game, with Black to move."""
    position = Position(Rules.of("go", 9, komi))
    for point, colour in enumerate(drawn("go", FINISHED_GO).stones().flat):
        if colour:
            position.play(point, int(colour))
    position.to_move = 1
    return position


def test_in_a_match_it_takes_the_dead_stone_and_then_answers_a_pass_with_a_pass():
    position = played_out(komi=-12.5)
    player = in_a_match("sims=100", position.rules)
    moves = []
    for _ in range(5):
        position.play("pass", -1)
        (move,) = player.choose([position])
        position.play(move)
        moves.append(position.rules.format_move(move))
    assert (set(moves[:4]), moves[4]) == ({"A6", "B7", "C6", "B5"}, "pass")


def test_each_game_of_a_batch_has_its_own_count_of_hopeless_moves():
    lost, won, also_lost = played_out(komi=30), played_out(komi=-30), played_out(komi=31)
    player = in_a_match("sims=16,resign=0.02", lost.rules)
    player.choose([lost, won])
    resigned = [[move == RESIGN for move in player.choose([lost, won, also_lost])] for _ in range(3)]
    assert resigned == [[False, False, False], [True, False, False], [True, False, True]]


def test_a_match_never_resigns_unless_asked_to():
    lost = played_out(komi=30)
    player = in_a_match("sims=16", lost.rules)
    assert RESIGN not in [player.choose([lost])[0] for _ in range(4)]


@pytest.mark.parametrize(("game", "size"), [("go", 7), ("hex", 7), ("othello", 6)])
def test_with_its_tree_kept_a_match_player_makes_the_moves_of_the_gtp_engine(game, size):
    position = Position(Rules.of(game, size))
    player = in_a_match("sims=24,keep_tree=true", position.rules)
    player.warm_up(position.rules)
    while not position.over:
        position.play(player.choose([position])[0])
    script = "".join(f"genmove {'b' if colour == 1 else 'w'}\n" for colour in position.colours)
    settings = EngineSettings(best_model(game, size), size=size, simulations=24, backend="onnxruntime")
    output = io.BytesIO()
    serve(replace(settings, resign=0), io.BytesIO(script.encode()), output)
    assert output.getvalue().decode().split()[1::2] == list(map(position.rules.format_move, position.moves))


@pytest.mark.parametrize(("keep_tree", "visits"), [(True, 41), (False, 21)])
def test_a_second_search_adds_to_the_first_only_if_the_tree_is_kept(keep_tree, visits):
    rules = Rules.of("hex", 7)
    network = evaluator_for(Model.load(shipped_model("hex", 7)), backend="onnxruntime")
    player = ModelPlayer(rules, network, PlayerSettings(simulations=20, keep_tree=keep_tree))
    for _ in range(2):
        player.think(Position(rules))
    assert player.thinker(rules).visits == visits


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("tree_memory=0", "from 1 to 100000"),
        ("tree_memory=1,sims=100000", r"100,000 simulations need a tree memory of 2\d MB, not 1"),
        ("tree_memory=1,sims=100000,seconds=1", r"need a tree memory of 2\d MB"),
    ],
)
def test_a_tree_memory_that_cannot_serve_is_refused(options, complaint):
    """A node of Hex 7×7 has 50 logits of 4 bytes, and under 100 bytes more."""
    with pytest.raises(FupanError, match=complaint):
        in_a_match(options, Rules.of("hex", 7))


def test_more_simulations_than_the_default_tree_holds_bring_a_warning(caplog):
    in_a_match("sims=1000000,keep_tree=true", Rules.of("hex", 7))
    assert "MB, not 64; a search will end after" in caplog.text


def test_a_kept_tree_is_refused_with_gumbel():
    with pytest.raises(FupanError, match="only plain PUCT"):
        in_a_match("search=gumbel,keep_tree=true", Rules.of("hex", 7))
