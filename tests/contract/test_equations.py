"""The manual leads from each of the paper's equations and algorithms to code that exists."""

import importlib
import re

import pytest

from tests.support.command import ROOT

SECTION = (ROOT / "docs" / "model.md").read_text("utf-8").split("## From the paper to the code")[1]
ROWS = re.findall(r"^\| (.*) \| .* \| (.*) \|$", SECTION.split("\n## ")[0], re.MULTILINE)[1:]
IN_THE_PAPER = " ".join(cited for cited, _ in ROWS)


def test_every_equation_has_one_row():
    spans = re.findall(r"\((\d+)\)(?: to \((\d+)\))?", IN_THE_PAPER)
    numbers = [number for first, last in spans for number in range(int(first), int(last or first) + 1)]
    assert sorted(numbers) == list(range(1, 42))


def test_every_algorithm_has_one_row():
    assert sorted(re.findall(r"Algorithm (\d+)", IN_THE_PAPER)) == list("12345")


def find(name):
    """Import the longest part of the name that is a file, since a function may hide its own module."""
    parts = name.split(".")
    folder = ROOT / "models" if parts[0] == "beamhop" else ROOT
    depths = [n for n in range(1, len(parts)) if folder.joinpath(*parts[:n]).with_suffix(".py").is_file()]
    assert depths, f"{name} names no file"
    found = module = importlib.import_module(".".join(parts[: depths[-1]]))
    assert getattr(module, parts[depths[-1]]).__module__ == module.__name__, f"{name} is defined elsewhere"
    for part in parts[depths[-1] :]:
        found = getattr(found, part)
    return found


@pytest.mark.parametrize(("cited", "where"), ROWS, ids=[cited for cited, _ in ROWS])
def test_every_row_names_code_that_exists(cited, where):
    names = re.findall(r"`([^`]+)`", where)
    assert names
    for name in names:
        found = find(name)
        assert callable(found) or isinstance(found, property), name
