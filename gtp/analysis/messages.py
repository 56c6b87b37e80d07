"""The form of the requests. Fields go by KataGo's names, which are these in camel case."""

import json
from typing import Annotated, Any, Literal, NoReturn, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, ValidationError
from pydantic.alias_generators import to_camel

from fupan.engine.system.errors import FupanError

LARGEST_COUNT = 1 << 62
LONGEST_GAME = 5000


class QueryError(FupanError):
    """A request that cannot be served, because of one of its fields."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def _in_capitals(value: Any) -> Any:
    return {"BLACK": "B", "WHITE": "W"}.get(value.upper(), value.upper()) if isinstance(value, str) else value


Player = Annotated[Literal["B", "W"], BeforeValidator(_in_capitals)]
Viewpoint = Annotated[Literal["B", "W", "SIDETOMOVE"], BeforeValidator(_in_capitals)]
Count = Annotated[StrictInt, Field(ge=1, le=LARGEST_COUNT)]
Seconds = Annotated[float, Field(ge=0)]


class Message(BaseModel):
    """Fields that it does not know are kept in `unused`."""

    model_config = ConfigDict(alias_generator=to_camel, extra="allow", allow_inf_nan=False, frozen=True)

    @classmethod
    def read(cls, request: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(request)
        except ValidationError as error:
            first = error.errors()[0]
            place = first["loc"] or ["request"]
            raise QueryError(str(place[0]), f"{'.'.join(map(str, place))}: {first['msg']}") from error

    @property
    def unused(self) -> list[str]:
        return list(self.model_extra or {})


class MoveList(Message):
    """An entry of `avoidMoves` or `allowMoves`."""

    player: Player
    moves: list[str]
    until_depth: Count


class Overrides(Message):
    """The settings that Fupan has, of the many in KataGo's configuration."""

    max_visits: Count | None = None
    max_playouts: Count | None = None
    max_time: Seconds | None = None
    report_analysis_winrates_as: Viewpoint = "B"


class Query(Message):
    """A game, and what to find out about some of its positions."""

    id: str
    moves: list[tuple[Player, str]] = Field(max_length=LONGEST_GAME)
    initial_stones: list[tuple[Player, str]] = Field(default_factory=list)
    initial_player: Player | None = None
    board_x_size: StrictInt
    board_y_size: StrictInt
    rules: str | dict[str, Any] | None = None
    komi: float | None = None
    white_handicap_bonus: str | int | None = None
    analyze_turns: list[StrictInt] | None = None
    priority: StrictInt = 0
    priorities: list[StrictInt] | None = None
    max_visits: Count | None = None
    avoid_moves: list[MoveList] = Field(default_factory=list)
    allow_moves: list[MoveList] = Field(default_factory=list)
    override_settings: Overrides = Overrides()
    report_during_search_every: Seconds | None = None
    first_report_during_search_after: Seconds | None = None
    pv_length: Annotated[StrictInt, Field(ge=0)] | None = Field(None, alias="analysisPVLen")
    include_pv_visits: bool = Field(False, alias="includePVVisits")
    include_policy: bool = False
    include_ownership: bool = False
    include_ownership_stdev: bool = False
    include_moves_ownership: bool = False
    include_moves_ownership_stdev: bool = False
    include_no_result_value: bool = False


class Action(Message):
    """A request that is no query."""

    id: str
    action: Literal["query_version", "query_models", "clear_cache", "terminate", "terminate_all"]
    terminate_id: str | None = None
    turn_numbers: list[StrictInt] | None = None


def parse_request(line: bytes) -> dict[str, Any]:
    """A JSON object with an id."""
    try:
        request = json.loads(line.decode("utf-8-sig"), parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise FupanError(f"the line is not valid JSON: {error}") from error
    if not isinstance(request, dict):
        raise FupanError("a request must be a JSON object")
    if not isinstance(request.get("id"), str):
        raise FupanError('a request needs an "id" that is a string')
    return request


def _refuse_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a number")
