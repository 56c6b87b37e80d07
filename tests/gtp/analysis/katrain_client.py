"""KaTrain without its window, on the engine command in the arguments. Prints what it saw, as JSON.

It is run by a Python that has KaTrain: `python katrain_client.py COMMAND RECORD VISITS`.
"""

import json
import os
import sys
import time
from types import SimpleNamespace

os.environ["KIVY_NO_ARGS"] = os.environ["KIVY_NO_FILELOG"] = os.environ["KIVY_NO_CONFIG"] = "1"

from katrain.core import constants
from katrain.core.ai import generate_ai_move
from katrain.core.base_katrain import KaTrainBase
from katrain.core.engine import KataGoEngine
from katrain.core.game import Game, KaTrainSGF

STRATEGIES = [constants.AI_DEFAULT, constants.AI_RANK, constants.AI_SIMPLE_OWNERSHIP, constants.AI_SCORELOSS]


class Windowless(KaTrainBase):
    controls = SimpleNamespace(set_status=lambda *arguments, **options: None)

    def __init__(self):
        self.errors = []
        super().__init__(force_package_config=True)

    def log(self, message, level=constants.OUTPUT_INFO):
        if level == constants.OUTPUT_ERROR:
            self.errors.append(message)

    def update_state(self, **options):
        pass


def wait_until(condition):
    deadline = time.monotonic() + 280
    while not condition():
        if time.monotonic() > deadline or not engine.check_alive():
            sys.exit(f"KaTrain waited in vain; its errors: {katrain.errors}")
        time.sleep(0.05)


def analyse_and_ponder(record):
    game = Game(katrain, engine, move_tree=KaTrainSGF.parse_file(record))
    nodes = game.root.nodes_in_tree
    wait_until(lambda: all(node.analysis_complete for node in nodes))
    game.redo(2)
    node = game.current_node
    game.analyze_extra("ponder")
    wait_until(lambda: node.root_visits > 5 * int(visits))
    first_moves = set(node.analysis["moves"])
    game.analyze_extra("alternative")
    wait_until(lambda: engine.queries_remaining() == 1)  # Only the pondering is left.
    engine.stop_pondering()
    wait_until(engine.is_idle)
    return {
        "scores": [node.score for node in nodes],
        "maps": sorted({(len(node.ownership), len(node.policy)) for node in nodes}),
        "pondered": node.root_visits,
        "alternatives": len(set(node.analysis["moves"]) - first_moves),
    }


def play_a_game():
    game = Game(katrain, engine, game_properties={"SZ": 9, "RU": "japanese", "KM": 6.5})
    while not game.end_result and game.current_node.depth < 150:
        strategy = STRATEGIES[game.current_node.depth // 2 % len(STRATEGIES)]
        generate_ai_move(game, strategy, katrain.config(f"ai/{strategy}"))
    wait_until(engine.is_idle)
    return {"moves": game.current_node.depth, "result": game.end_result}


command, record, visits = sys.argv[1:]
katrain = Windowless()
settings = {"backend": "custom", "altcommand": command, "max_visits": int(visits), "allow_recovery": False}
engine = KataGoEngine(katrain, katrain.config("engine") | settings)
try:
    seen = analyse_and_ponder(record) | play_a_game()
    print(json.dumps(seen | {"errors": katrain.errors}))
finally:
    engine.shutdown(finish=None)
