import pytest

from fupan.engine import FupanError, Rules, RuleSet
from fupan.engine.games.go_rules import NAMED, HandicapBonus, Ko, Scoring, Tax


@pytest.mark.parametrize(
    ("text", "compact"),
    [
        ("Japanese", "koSIMPLEscoreTERRITORYtaxSEKIsui0"),
        ("new zealand", "koSITUATIONALscoreAREAtaxNONEsui1fpok1"),
        ("stone_scoring", "koSIMPLEscoreAREAtaxALLsui0fpok1"),
        ("TrompTaylor", "koPOSITIONALscoreAREAtaxNONEsui1"),
        ("aga-button", "koSITUATIONALscoreAREAtaxNONEsui0button1whbN-1fpok1"),
        ('{"ko": "SIMPLE", "scoring": "TERRITORY"}', "koSIMPLEscoreTERRITORYtaxSEKIsui1"),
        ("scoringAREAwhbNsui0", "koPOSITIONALscoreAREAtaxNONEsui0whbN"),
    ],
)
def test_names_json_and_the_compact_form_are_read(text, compact):
    assert RuleSet.parse(text).compact == compact


def test_every_set_reads_back():
    unnamed = RuleSet(Ko.SITUATIONAL, Scoring.TERRITORY, Tax.NONE, True, HandicapBonus.N_MINUS_ONE)
    for rule_set in (*NAMED.values(), unnamed):
        assert RuleSet.parse(str(rule_set)) == RuleSet.parse(rule_set.name) == rule_set


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("japnese", "did you mean japanese"),
        ("", "unknown rules"),
        ('{"ko": SIMPLE}', "not valid JSON"),
        ('{"ko": "SPIGHT"}', "one of SIMPLE, POSITIONAL, SITUATIONAL"),
        ('{"suicde": true}', "did you mean suicide"),
        ("scoreTERRITORYbutton1", "no button"),
    ],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(FupanError, match=cause):
        RuleSet.parse(text)


def test_a_rule_set_brings_its_komi_unless_one_is_given():
    assert Rules.of("go", rule_set="japanese").komi == 6.5
    assert Rules.of("go", komi=0, rule_set="japanese").komi == 0
    assert Rules.of("go", rule_set="default") == Rules.of("go")


def test_only_go_has_rule_sets():
    with pytest.raises(FupanError, match="hex has no choice of rules"):
        Rules.of("hex", rule_set="aga")
