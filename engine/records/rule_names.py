"""Go's rule sets as the property RU names them."""

from fupan.engine.games.go_rules import DEFAULT, RuleSet
from fupan.engine.records.nodes import Node
from fupan.engine.system.errors import FupanError

SGF_NAMES = {"japanese": "Japanese", "aga": "AGA", "new-zealand": "NZ", "goe": "GOE"}
"""The sets that SGF has its own spelling for."""
ABBREVIATIONS = {"jp": "japanese", "cn": "chinese", "kr": "korean"}

FORMER_NAME_OF_DEFAULT = "Chinese"
"""Up to 0.15 Fupan wrote this for its default rules. For the Chinese rules it writes "chinese"."""


def written_name(rule_set: RuleSet) -> str:
    return SGF_NAMES.get(rule_set.name, str(rule_set))


def stated_rule_set(root: Node) -> RuleSet | None:
    """None if the record names no rules, or none that are known."""
    text = root.text("RU").strip()
    if text == FORMER_NAME_OF_DEFAULT and root.text("AP").startswith("Fupan:"):
        return DEFAULT
    try:
        return RuleSet.parse(ABBREVIATIONS.get(text.lower(), text)) if text else None
    except FupanError:
        return None
