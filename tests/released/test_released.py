"""Users' code, scripts and settings rely on the lines of names.txt, so none of them may go."""

import inspect
import re
from inspect import Parameter
from pathlib import Path

import pytest
from released.surface import present_lines

RELEASED = [
    line
    for line in Path(__file__).with_name("names.txt").read_text().splitlines()
    if line and not line.startswith("#")
]
BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD, Parameter.VAR_POSITIONAL)


def name_of(line):
    return line.partition("(")[0]


def signature_of(line):
    arguments = line.partition("(")[2].removesuffix(")")
    return inspect.signature(eval(f"lambda {arguments}: None"))


def takes_every_call(present, released):
    """Whether each call that fitted the `released` signature means the same to the `present` one."""
    old_order = [(each.name, each.kind) for each in released.parameters.values() if each.kind in BY_POSITION]
    new_order = [(each.name, each.kind) for each in present.parameters.values() if each.kind in BY_POSITION]
    if new_order[: len(old_order)] != old_order or released.parameters.keys() - present.parameters.keys():
        return False
    return required_in(present) <= required_in(released)


def required_in(signature):
    return {
        name
        for name, parameter in signature.parameters.items()
        if parameter.default is Parameter.empty
        and parameter.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    }


def without_required_options(command):
    """A command's line names the options that it requires. Each has a line of its own too."""
    return re.sub(r"(, )?\*, .*\)", ")", command)


def losses(released, present):
    """A sentence for each of the released lines that no longer holds."""
    by_name = {name_of(line): line for line in present}
    for line in released:
        now = by_name.get(name_of(line))
        if now is None:
            yield f"{line} is gone"
        elif line.startswith("fupan ") and now == without_required_options(line):
            continue
        elif ("(" in line) != ("(" in now) or not takes_every_call(signature_of(now), signature_of(line)):
            yield f"{line} has become {now}"


def test_everything_that_was_released_is_still_there():
    lost = list(losses(RELEASED, present_lines()))
    assert not lost, "\n".join(lost)


def test_the_loss_of_any_one_line_is_noticed():
    for line in RELEASED[::25]:
        others = [other for other in RELEASED if other != line]
        assert list(losses([line], others)) == [f"{line} is gone"]


@pytest.mark.parametrize(
    ("now", "breaks_callers"),
    [
        ("f(a, b=..., *, c=...)", False),
        ("f(a=..., b=..., *, c=...)", False),
        ("f(a, b=..., new=..., *, other=..., c=...)", False),
        ("f(a, b=..., c=...)", False),
        ("f(a, b=...)", True),
        ("f(a, b, *, c=...)", True),
        ("f(a, new=..., b=..., *, c=...)", True),
        ("f(a, *, b=..., c=...)", True),
        ("f(a, b=..., *, c=..., new)", True),
        ("f(renamed, b=..., *, c=...)", True),
        ("f", True),
    ],
)
def test_arguments_may_only_gain_optional_ones(now, breaks_callers):
    assert bool(list(losses(["f(a, b=..., *, c=...)"], [now]))) == breaks_callers


def test_a_required_option_may_become_optional_but_not_go():
    released = ["fupan run(path, *, out)", "fupan run --out VALUE"]
    assert not list(losses(released, ["fupan run(path)", "fupan run --out VALUE"]))
    assert list(losses(released, ["fupan run(path)"])) == ["fupan run --out VALUE is gone"]
