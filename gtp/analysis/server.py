"""The engine's end of the protocol."""

import json
import logging
import queue
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import BinaryIO

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator
from fupan.engine.play.scheduling import Scheduler
from fupan.engine.play.settings import DEFAULT_SIMULATIONS
from fupan.engine.play.thinker_pool import ThinkerPool
from fupan.engine.system.errors import FupanError
from fupan.gtp.analysis.jobs import TurnJob
from fupan.gtp.analysis.messages import Action, Query, QueryError, parse_request
from fupan.gtp.analysis.turns import turns_of
from fupan.gtp.reports import Fields
from fupan.gtp.session import load_network
from fupan.gtp.settings import EngineSettings
from fupan.gtp.streams import TOO_LONG_MESSAGE, read_lines

log = logging.getLogger(__name__)


def serve_analysis(settings: EngineSettings, incoming: BinaryIO, outgoing: BinaryIO) -> None:
    """Answer KataGo's JSON queries until the input has ended and all of them are done.

    Of the `settings` it uses the model and how that runs, the tree's memory, and as defaults for a query
    the rule set and the simulations.
    """
    server = Server(settings, outgoing)
    log.info("starting")  # KaTrain shows its user a line with this word, and one with "ready".
    log.info("ready, with %s", server.warm_up())
    inbox = Inbox(incoming)
    while not (inbox.ended and server.scheduler.is_idle):
        for line in inbox.lines(wait=server.scheduler.is_idle):
            server.receive(line)
        server.scheduler.run_round()


class Inbox:
    """A thread reads ahead, so that requests are taken in while searches run."""

    def __init__(self, incoming: BinaryIO) -> None:
        self.ended = False
        self._queue: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(incoming,), daemon=True).start()

    def _read(self, incoming: BinaryIO) -> None:
        for line in read_lines(incoming):
            self._queue.put(line)
        self._queue.put(b"")

    def lines(self, wait: bool) -> Iterator[bytes | None]:
        """Those that have come, as `read_lines` gives them. With `wait`, it allows a while for the first."""
        with suppress(queue.Empty):
            line = self._queue.get(wait, timeout=1)  # On Windows an endless wait would not see Ctrl-C.
            while line != b"":
                yield line
                line = self._queue.get_nowait()
            self.ended = True


class Server:
    """Turns requests into jobs for its `scheduler`, or answers them at once."""

    def __init__(self, settings: EngineSettings, outgoing: BinaryIO) -> None:
        self._settings = settings
        self._outgoing = outgoing
        self._model = Model.load(settings.model, "go")
        self._rules = Rules.of("go", settings.size or self._model.info.size, rule_set=settings.rule_set)
        self._pool = ThinkerPool(self._network_for, settings.tree_memory)
        self.scheduler: Scheduler[TurnJob] = Scheduler()

    def _network_for(self, rules: Rules) -> NetworkEvaluator:
        path = self._settings.model_for(rules.name, rules.board.side)
        return load_network(self._model if path == self._settings.model else Model.load(path), self._settings)

    def warm_up(self) -> str:
        """Search a little, so that the first query's time is not spent on loading. Returns the back end."""
        with self._pool.borrow(self._rules) as (thinker, network):
            thinker.search(Position(self._rules), 4)
            return network.description

    def receive(self, line: bytes | None) -> None:
        """None stands for a line that was too long."""
        if line is None:
            self._send({"error": TOO_LONG_MESSAGE})
        elif line.strip():
            try:
                self._serve(parse_request(line))
            except FupanError as error:
                self._send({"error": str(error)})

    def _serve(self, request: Fields) -> None:
        try:
            if "action" in request:
                self._act(Action.read(request), request)
            else:
                self._accept(Query.read(request))
        except QueryError as error:
            self._send({"id": request["id"], "field": error.field, "error": str(error)})

    def _accept(self, query: Query) -> None:
        turns = turns_of(query, self._rules.rule_set)
        for field, warning in self._warnings(query):
            self._send({"id": query.id, "field": field, "warning": warning})
        usual_visits = self._settings.simulations or DEFAULT_SIMULATIONS
        for turn in turns:
            self.scheduler.add(TurnJob(query, turn, usual_visits, self._pool, self._send))

    def _warnings(self, query: Query) -> Iterator[tuple[str, str]]:
        """Each with its field."""
        for field in query.unused:
            yield field, "Fupan has no such field, and ignores it"
        if query.analyze_turns == []:
            yield "analyzeTurns", "the list is empty, so no result will come"
        if settings := query.override_settings.unused:
            yield "overrideSettings", f"Fupan has no such setting, and ignores it: {', '.join(settings)}"
        if "ownership" not in self._model.info.heads:
            for field, value in query.model_dump(by_alias=True, exclude_defaults=True).items():
                if "Ownership" in field and value:
                    yield field, "this model does not predict ownership"

    def _act(self, action: Action, request: Fields) -> None:
        """The answer repeats the request."""
        match action.action:
            case "query_version":
                self._send(request | {"version": version("fupan"), "git_hash": "<omitted>"})
            case "query_models":
                name = self._settings.model.name
                model = {"name": name, "internalName": name, "usesHumanSLProfile": False}
                self._send(request | {"models": [model]})
            case "clear_cache":
                self._pool.clear()
                self._send(request)
            case "terminate" if action.terminate_id is None:
                raise QueryError("terminateId", "terminate needs the id of the query to end")
            case "terminate" | "terminate_all":
                self._send(request)
                self.scheduler.cancel(partial(_is_terminated, action))

    def _send(self, response: Fields) -> None:
        self._outgoing.write(json.dumps(response, separators=(",", ":")).encode() + b"\n")
        self._outgoing.flush()


def _is_terminated(action: Action, job: TurnJob) -> bool:
    of_the_query = action.action == "terminate_all" or job.query.id == action.terminate_id
    return of_the_query and (action.turn_numbers is None or job.turn.number in action.turn_numbers)
