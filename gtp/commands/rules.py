"""Go's rule set, as KataGo's and KGS's commands choose it. The stones and the komi stay."""

import json
from dataclasses import replace

from fupan.engine.games.go_rules import RuleSet
from fupan.gtp.commands.call import Call, command
from fupan.gtp.protocol import GtpError


def _rule_set(call: Call) -> RuleSet:
    if not call.rules.game.has_rule_sets:
        raise GtpError(f"{call.rules.name} has no choice of rules")
    return call.rules.rule_set


def _change_to(call: Call, rule_set: RuleSet) -> None:
    call.session.board.set_rules(replace(call.rules, rule_set=rule_set))


@command("kata-get-rules")
def get_rules(call: Call) -> str:
    return json.dumps(_rule_set(call).to_json(), sort_keys=True, separators=(",", ":"))


@command("kata-set-rules")
def set_rules(call: Call, rules: str, *more_words: str) -> None:
    _change_to(call, RuleSet.parse(" ".join([rules, *more_words])))


@command("kata-set-rule")
def set_rule(call: Call, rule: str, value: str) -> None:
    _change_to(call, _rule_set(call).with_rule(rule, value))


@command("kgs-rules")
def kgs_rules(call: Call, rules: str) -> None:
    """What KGS calls Chinese has superko."""
    _change_to(call, RuleSet.parse("chinese-kgs" if rules.lower() == "chinese" else rules))
