"""The baselines are examples that a user may copy."""

import ast
import inspect
import shutil
from pathlib import Path

import pytest

import beamhop
from beamhop.algorithms import baselines
from sim.assembly.algorithms import BUILT_IN
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

FILES = sorted(Path(baselines.__file__).parent.glob("[!_]*.py"))
each_file = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


@each_file
def test_a_copy_gives_the_same_results(file, tmp_path):
    copy = shutil.copy(file, tmp_path / "copy_of_it.py")
    assert inspect.getfile(BUILT_IN[file.stem]) == str(file)
    settings = CLEAR | standing(30, 3) | {"beams.count": 7, "beams.max_lit": 3, "traffic.demand_mbps": 30}
    results = simulate(settings, [file.stem, f"{copy}:{BUILT_IN[file.stem].__name__} as copy"])
    assert results.patterns("copy").any()
    built_in, own = (outcomes(results, name).drop(columns="algorithm") for name in (file.stem, "copy"))
    assert own.equals(built_in)


@each_file
def test_only_public_names_are_used(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            assert ast.unparse(node.value) == "self"
        elif isinstance(node, ast.ImportFrom) and node.module.startswith(("beamhop", "sim")):
            assert node.module == "beamhop"
            assert {alias.name for alias in node.names} <= set(beamhop.__all__)
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith(("beamhop.", "sim")) for alias in node.names)
