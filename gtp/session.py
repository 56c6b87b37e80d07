"""What the engine holds between commands: the board, the clocks and the player."""

import logging
from dataclasses import replace

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.play.clock import Clock
from fupan.engine.play.model_player import ModelPlayer
from fupan.engine.play.thinker import Thinker
from fupan.engine.system.compiler import announce_first_launch
from fupan.engine.system.machine import available_cores
from fupan.gtp.board import Board
from fupan.gtp.settings import EngineSettings

log = logging.getLogger(__name__)


def load_network(model: Model, settings: EngineSettings) -> NetworkEvaluator:
    threads = settings.threads or available_cores()
    return evaluator_for(model, backend=settings.backend, threads=threads, device=settings.device)


def load_player(settings: EngineSettings) -> tuple[Rules, ModelPlayer]:
    """The rules of the first game, and the player that the settings describe."""
    announce_first_launch()
    model = Model.load(settings.model, settings.game)
    size = model.info.size if settings.size is None else settings.size
    rules = Rules.of(model.info.game, size, swap=settings.swap, rule_set=settings.rule_set)
    rules = replace(rules, go_style=settings.go_coordinates)
    if (path := settings.model_for(rules.name, rules.board.side)) != settings.model:
        model = Model.load(path)
    player = ModelPlayer(rules, load_network(model, settings), settings.player_settings)
    player.seed(None if settings.seed is None else [settings.seed])
    return rules, player


class Session:
    """One run of the engine, through any number of games."""

    def __init__(self, settings: EngineSettings) -> None:
        rules, self.player = load_player(settings)
        self._settings = settings
        self._model_path = settings.model_for(rules.name, rules.board.side)
        self.board = Board(rules)
        self.clocks: dict[int, Clock] = {}
        """By colour."""
        self.swap = settings.swap
        """Whether a new game has the swap rule."""
        self.ponders = settings.ponder

    @property
    def thinker(self) -> Thinker:
        return self.player.thinker(self.board.rules)

    def new_game(self, position: Position, earlier: list[Position] | None = None) -> None:
        """Start from `position`, with the `earlier` ones to go back to."""
        self._suit_model_to(position.rules)
        self.board.start(position, earlier)
        self.player.new_game()
        self.player.warm_up(position.rules)
        for clock in self.clocks.values():
            clock.reset()

    def _suit_model_to(self, rules: Rules) -> None:
        """A new player keeps the limits that the controller has set, and the run of random numbers."""
        path = self._settings.model_for(rules.name, rules.board.side)
        if path == self._model_path:
            return
        player = ModelPlayer(rules, load_network(Model.load(path), self._settings), self.player.settings)
        player.rng.bit_generator.state = self.player.rng.bit_generator.state
        self.player = player
        self._model_path = path
        log.info("going on with shipped:%s", path.stem)
