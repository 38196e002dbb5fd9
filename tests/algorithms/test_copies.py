"""The baselines, and the plain form of `max_weight`, are examples that a user may copy."""

import ast
import inspect
import shutil
from pathlib import Path

import pytest

import beamhop
from beamhop.algorithms import baselines
from beamhop.algorithms.drift import plain
from sim.assembly.algorithms import BUILT_IN
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

FILE = Path(baselines.__file__)
NAMES = ["round_robin", "max_queue", "longest_delay", "proportional_fair", "genetic"]


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_gives_the_same_results(name, tmp_path):
    copy = shutil.copy(FILE, tmp_path / "copy_of_it.py")
    assert inspect.getfile(BUILT_IN[name]) == str(FILE)
    settings = CLEAR | standing(30, 3) | {"beams.count": 7, "beams.max_lit": 3, "traffic.demand_mbps": 30}
    results = simulate(settings, [name, f"{copy}:{BUILT_IN[name].__name__} as copy"])
    assert results.patterns("copy").any()
    built_in, own = (outcomes(results, each).drop(columns="algorithm") for each in (name, "copy"))
    assert own.equals(built_in)


@pytest.mark.parametrize("shares", [False, True])
def test_a_copy_of_max_weight_gives_the_same_results(shares, tmp_path):
    copy = shutil.copy(plain.__file__, tmp_path / "copy_of_it.py")
    settings = CLEAR | standing(30, 8) | {"beams.count": 7, "beams.max_lit": 3, "traffic.deadline_ms": 40}
    settings |= {"scheduler.max_weight.shares": shares, "scheduler.copy.shares": shares}
    results = simulate(settings, ["max_weight", f"{copy}:max_weight as copy"])
    assert results.patterns("copy").any()
    built_in, own = (outcomes(results, each).drop(columns="algorithm") for each in ("max_weight", "copy"))
    assert own.equals(built_in)


@pytest.mark.parametrize("file", [FILE, Path(plain.__file__)], ids=lambda file: file.name)
def test_only_public_names_are_used(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            assert ast.unparse(node.value) == "self"
        elif isinstance(node, ast.ImportFrom) and node.module.startswith(("beamhop", "sim")):
            assert node.module == "beamhop"
            assert {alias.name for alias in node.names} <= {*beamhop.__all__, "algorithms"}
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith(("beamhop.", "sim")) for alias in node.names)
