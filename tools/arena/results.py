"""The finished games of a match, and what they add up to. All is from the first player's side."""

from collections import Counter
from typing import Any, NamedTuple, Self

from fupan.engine.games.position import COLOUR_NAMES
from fupan.tools.arena import statistics
from fupan.tools.arena.referee import MatchGame
from fupan.tools.arena.sprt import Sprt

Terms = dict[str, Any]
"""Everything that must be the same for a match to be resumed."""


def game_as_json(game: MatchGame) -> dict[str, Any]:
    """A finished game as a line of games.jsonl."""
    position = game.position
    return {
        "number": game.number,
        "colour": COLOUR_NAMES[game.first_players_colour],
        "points": game.first_players_points,
        "ending": game.ending,
        "failure": game.failure,
        "remark": game.remark,
        "seconds": [round(seconds, 4) for seconds in game.seconds],
        "moves": [position.rules.format_move(move) for move in position.moves],
    }


class Outcome(NamedTuple):
    """What a match remembers of a finished game. It is small, however long the game was."""

    number: int
    colour: str
    points: float | None
    """1, 0.5 or 0; None if the game does not count."""
    ending: str
    failure: str
    remark: str
    seconds: list[float]
    moves_hash: int
    """Enough to notice a game that repeats another."""

    @classmethod
    def from_json(cls, line: dict[str, Any]) -> Self:
        fields = dict(line)
        moves = fields.pop("moves")
        return cls(**fields, moves_hash=hash(tuple(moves)))

    @classmethod
    def of(cls, game: MatchGame) -> Self:
        return cls.from_json(game_as_json(game))


class Results:
    """The outcomes so far, by their games' numbers, and the SPRT that follows them if there is one."""

    def __init__(self, terms: Terms, sprt: Sprt | None) -> None:
        self.outcomes: dict[int, Outcome] = {}
        self._terms = terms
        self._sprt = sprt

    def add(self, outcome: Outcome) -> None:
        self.outcomes[outcome.number] = outcome
        if self._sprt:
            self._advance(self._sprt)

    def _advance(self, sprt: Sprt) -> None:
        """Give the test whole pairs in their order, since the games that end first are no fair sample."""
        while not sprt.verdict:
            pair = (sprt.games_read, sprt.games_read + 1)
            if not all(number in self.outcomes for number in pair):
                return
            sprt.read([self.outcomes[number].points for number in pair])

    @property
    def decided(self) -> bool:
        return self._sprt is not None and self._sprt.verdict is not None

    def summary(self) -> dict[str, Any]:
        """What `fupan match --json` prints. After an SPRT's verdict, only the games that it read count."""
        played = [self.outcomes[number] for number in sorted(self.outcomes)]
        if self._sprt is None:
            return self._terms | _summarise(played)
        if self.decided:
            played = played[: self._sprt.games_read]
        return self._terms | _summarise(played) | {"sprt": self._sprt.summary()}


def _summarise(played: list[Outcome]) -> dict[str, Any]:
    counted = [outcome for outcome in played if outcome.points is not None]
    void = [outcome for outcome in played if outcome.points is None]
    distinct = {(outcome.colour, outcome.moves_hash) for outcome in counted}
    tally = _tally(counted)
    return {
        **tally,
        **_strength(tally["wins"] + tally["draws"] / 2, tally["games"]),
        "by_colour": {
            colour: _tally([outcome for outcome in counted if outcome.colour == colour])
            for colour in COLOUR_NAMES.values()
        },
        "seconds": [sum(outcome.seconds[player] for outcome in played) for player in range(2)],
        "duplicates": len(counted) - len(distinct),
        "endings": dict(Counter(outcome.ending for outcome in counted)),
        "failures": [
            {"game": outcome.number, "kind": outcome.failure, "remark": outcome.remark} for outcome in void
        ],
    }


def _tally(outcomes: list[Outcome]) -> dict[str, int]:
    counts = Counter(outcome.points for outcome in outcomes)
    return {"games": len(outcomes), "wins": counts[1], "losses": counts[0], "draws": counts[0.5]}


def _strength(points: float, games: int) -> dict[str, Any]:
    """The win rate and the Elo gap, with their intervals. None stands for what is unknown or unbounded."""
    interval = statistics.agresti_coull(points, games)
    return {
        "win_rate": points / games if games else None,
        "interval": interval,
        "elo": statistics.elo(points / games, games) if games else None,
        "elo_interval": [statistics.elo(bound, games) if 0 < bound < 1 else None for bound in interval],
    }
