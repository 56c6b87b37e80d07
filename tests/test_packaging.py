"""What the install asks for on each platform. Which wheels exist was read from the packages' own releases."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def required_on(system, machine):
    platform = {"sys_platform": system, "platform_machine": machine}
    requirements = map(Requirement, PROJECT["dependencies"])
    return [each for each in requirements if each.marker is None or each.marker.evaluate(platform)]


def accepts(requirements, name, version):
    return all(version in each.specifier for each in requirements if each.name == name)


@pytest.mark.parametrize(
    ("system", "machine", "runtimes"),
    [
        ("linux", "x86_64", {"onnxruntime-gpu", "openvino"}),
        ("linux", "aarch64", {"onnxruntime"}),
        ("darwin", "x86_64", {"onnxruntime", "openvino"}),
        ("darwin", "arm64", {"onnxruntime", "openvino"}),
        ("win32", "AMD64", {"onnxruntime-gpu", "openvino"}),
        ("win32", "ARM64", {"onnxruntime"}),
    ],
)
def test_a_platform_gets_only_runtimes_that_always_install_there(system, machine, runtimes):
    requirements = required_on(system, machine)
    assert {each.name for each in requirements} & {"onnxruntime", "onnxruntime-gpu", "openvino"} == runtimes
    assert not accepts(requirements, "openvino-telemetry", "2025.2.0")  # It ignores the opt-out.


@pytest.mark.parametrize(
    ("name", "last_with_a_wheel", "first_without"),
    [
        ("numba", "0.62.1", "0.63.0"),
        ("onnxruntime", "1.23.2", "1.24.1"),
        ("openvino", "2025.4.1", "2026.0.0"),
    ],
)
def test_an_intel_mac_stops_at_the_last_release_made_for_it(name, last_with_a_wheel, first_without):
    requirements = required_on("darwin", "x86_64")
    assert accepts(requirements, name, last_with_a_wheel)
    assert not accepts(requirements, name, first_without)


@pytest.mark.parametrize(("backend", "warnings"), [("auto", 0), ("openvino-int8", 1)])
def test_the_engine_plays_without_openvino(backend, warnings):
    program = "import sys; sys.modules['openvino'] = None; from fupan.tools.cli import main; main()"
    arguments = ["gtp", "--game", "hex", "--size", "7", "--sims", "4", "--backend", backend]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        input="genmove b\n",
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.stdout.removeprefix("= ").strip() in {f"{x}{y}" for x in "abcdefg" for y in "1234567"}
    assert done.stderr.count("using onnxruntime") == warnings
