"""The rule sets of Go, under the names and in the notations that KataGo gives them."""

import json
import re
from dataclasses import astuple, dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fupan.engine.system.errors import FupanError, suggestion


class Ko(IntEnum):
    SIMPLE = 0
    """A ko may not be retaken at once. A longer cycle ends the game with no result."""
    POSITIONAL = 1
    """No move may bring back an earlier board."""
    SITUATIONAL = 2
    """No move may bring back an earlier board with the same side to move."""


class Scoring(IntEnum):
    AREA = 0
    TERRITORY = 1


class Tax(IntEnum):
    NONE = 0
    SEKI = 1
    """Points that are surrounded in a seki count for nobody."""
    ALL = 2
    """Nor do two points of every other group."""


class HandicapBonus(IntEnum):
    """White's points for N handicap stones."""

    NONE = 0
    N = 1
    N_MINUS_ONE = 2


class _Rule(NamedTuple):
    """How one field of a `RuleSet` is written."""

    field: str
    key: str  # in JSON
    prefix: str  # in the compact form
    values: dict[Any, Any]  # by what JSON has for them


_SWITCH = {False: False, True: True}
_BONUSES = {"0": HandicapBonus.NONE, "N": HandicapBonus.N, "N-1": HandicapBonus.N_MINUS_ONE}
_RULES = (
    _Rule("ko", "ko", "ko", dict(Ko.__members__)),
    _Rule("scoring", "scoring", "score", dict(Scoring.__members__)),
    _Rule("tax", "tax", "tax", dict(Tax.__members__)),
    _Rule("suicide", "suicide", "sui", _SWITCH),
    _Rule("button", "hasButton", "button", _SWITCH),
    _Rule("handicap_bonus", "whiteHandicapBonus", "whb", _BONUSES),
    _Rule("friendly_pass", "friendlyPassOk", "fpok", _SWITCH),
)
_BY_KEY = {rule.key: rule for rule in _RULES} | {"score": _RULES[1]}
_BY_PREFIX = {rule.prefix: rule for rule in _RULES} | {"scoring": _RULES[1]}
_COMPACT_RULE = r"(ko|scoring|score|tax|sui|button|whb|fpok)(N-1|[A-Z]+|[01])"

RULE_SET = np.dtype(
    [
        ("ko", np.int8),
        ("scoring", np.int8),
        ("tax", np.int8),
        ("suicide", np.bool_),
        ("handicap_bonus", np.int8),
        ("button", np.bool_),
        ("friendly_pass", np.bool_),
        ("is_default", np.bool_),
    ],
    align=True,
)
"""A `RuleSet` as a state holds it."""


@dataclass(frozen=True)
class RuleSet:
    """All the rules of Go but the size and the komi. `str` gives a form that `parse` and KataGo read."""

    ko: Ko = Ko.POSITIONAL
    scoring: Scoring = Scoring.AREA
    tax: Tax = Tax.NONE
    suicide: bool = False
    """Whether a move may capture the chain that it joins. A lone stone never may."""
    handicap_bonus: HandicapBonus = HandicapBonus.NONE
    button: bool = False
    """Whether the first pass earns half a point, and does not count toward ending the game."""
    friendly_pass: bool = False
    """Whether it is the custom to pass with dead stones on the board under area scoring."""

    def __post_init__(self) -> None:
        if self.button and self.scoring == Scoring.TERRITORY:
            raise FupanError("there is no button under territory scoring")

    @classmethod
    def parse(cls, text: str) -> "RuleSet":
        """From a name, from JSON, or from the compact form, as in koSIMPLEscoreAREAtaxNONEsui0."""
        text = text.strip()
        for name, rule_set in NAMED.items():
            if _bare(name) == _bare(text):
                return rule_set
        if text.startswith("{"):
            return cls._from_keys(_json_object(text))
        if re.fullmatch(f"({_COMPACT_RULE})+", text):
            pairs = re.findall(_COMPACT_RULE, text)
            return cls._from_keys({_BY_PREFIX[prefix].key: value for prefix, value in pairs})
        raise FupanError(f"unknown rules {text[:60]!r}; {suggestion(text.lower(), NAMED)}")

    @classmethod
    def _from_keys(cls, given: dict[str, Any]) -> "RuleSet":
        """What is left out is as in Tromp-Taylor, except that territory scoring brings its tax on seki."""
        fields = dict(_field(key, value) for key, value in given.items())
        if fields.get("scoring") == Scoring.TERRITORY:
            fields.setdefault("tax", Tax.SEKI)
        return replace(NAMED["tromp-taylor"], **fields)

    def with_rule(self, key: str, value: str) -> Self:
        """With one rule changed, named as in JSON."""
        return replace(self, **dict([_field(key, value)]))

    def to_json(self) -> dict[str, str | bool]:
        return {rule.key: self._written(rule) for rule in _RULES}

    def _written(self, rule: _Rule) -> Any:
        return next(word for word, value in rule.values.items() if value == getattr(self, rule.field))

    @cached_property
    def record(self) -> tuple[int, ...]:
        """The value of a RULE_SET."""
        return (*astuple(self), self == DEFAULT)

    @property
    def compact(self) -> str:
        """The first four rules, and those of the rest that apply."""
        stated = [*_RULES[:4], *(rule for rule in _RULES[4:] if getattr(self, rule.field))]
        return "".join(rule.prefix + _compact_word(self._written(rule)) for rule in stated)

    @property
    def usual_komi(self) -> float:
        if self.scoring == Scoring.TERRITORY:
            return 6.5
        return 7.0 if self.button or self == NAMED["new-zealand"] else 7.5

    @property
    def leaves_dead_stones(self) -> bool:
        """Whether players end a game without capturing them, and so must agree on which they are."""
        return self.friendly_pass or self.scoring == Scoring.TERRITORY

    @property
    def name(self) -> str:
        """Its name, or the compact form if it has none."""
        return next((name for name, rule_set in NAMED.items() if rule_set == self), self.compact)

    def __str__(self) -> str:
        return self.compact if self == DEFAULT else self.name  # KataGo has no name for the default.


def _bare(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _compact_word(written: str | bool) -> str:
    return written if isinstance(written, str) else str(int(written))


def _json_object(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, RecursionError):
        raise FupanError(f"the rules {text[:60]!r} are not valid JSON") from None


def _field(key: str, given: Any) -> tuple[str, Any]:
    """The name and the value of the field that a rule in JSON or in the compact form sets."""
    if key not in _BY_KEY:
        raise FupanError(f"unknown rule {key[:60]!r}; {suggestion(key, [rule.key for rule in _RULES])}")
    rule = _BY_KEY[key]
    for written, value in rule.values.items():
        if str(given).upper() in (str(written).upper(), _compact_word(written)):
            return rule.field, value
    choices = ", ".join(json.dumps(written).strip('"') for written in rule.values)
    raise FupanError(f"the rule {key} is one of {choices}, not {str(given)[:60]!r}")


DEFAULT = RuleSet()
_CHINESE = RuleSet(Ko.SIMPLE, handicap_bonus=HandicapBonus.N, friendly_pass=True)
_JAPANESE = RuleSet(Ko.SIMPLE, Scoring.TERRITORY, Tax.SEKI)
_AGA = RuleSet(Ko.SITUATIONAL, handicap_bonus=HandicapBonus.N_MINUS_ONE, friendly_pass=True)
_NEW_ZEALAND = RuleSet(Ko.SITUATIONAL, suicide=True, friendly_pass=True)
_STONE_SCORING = RuleSet(Ko.SIMPLE, tax=Tax.ALL, friendly_pass=True)
_ING = RuleSet(suicide=True, friendly_pass=True)

MOST_LENIENT = RuleSet(Ko.SIMPLE, suicide=True)
"""It allows every move that any rule set does."""

NAMED = {
    "default": DEFAULT,
    "chinese": _CHINESE,
    "chinese-ogs": replace(_CHINESE, ko=Ko.POSITIONAL),
    "chinese-kgs": replace(_CHINESE, ko=Ko.POSITIONAL),
    "japanese": _JAPANESE,
    "korean": _JAPANESE,
    "aga": _AGA,
    "bga": _AGA,
    "french": _AGA,
    "aga-button": replace(_AGA, button=True),
    "new-zealand": _NEW_ZEALAND,
    "nz": _NEW_ZEALAND,
    "tromp-taylor": RuleSet(suicide=True),
    "goe": _ING,
    "ing": _ING,
    "stone-scoring": _STONE_SCORING,
    "ancient-area": _STONE_SCORING,
    "ancient-territory": replace(_JAPANESE, tax=Tax.ALL),
}
"""A set goes by the first of its names. Case, spaces, hyphens and underscores do not matter."""
