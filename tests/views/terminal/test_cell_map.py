import numpy as np
import pytest

from beamhop.geometry.cells import cells_by_angle, cells_by_distance, listed_cells
from sim.views.terminal import glyphs
from sim.views.terminal.cell_map import STYLES, CellMap


def scattered(count):
    centres_km = np.random.default_rng(1).uniform(500, 2500, (count, 2))
    return listed_cells(centres_km, np.arange(count) % 4, 40)


def drawn(cells, shares, size=(26, 10), is_ground_lattice=False):
    return CellMap(cells, *size, is_ground_lattice=is_ground_lattice).lines(shares, cells.colours)


@pytest.mark.parametrize("size", [(22, 3), (26, 10), (53, 24)])
@pytest.mark.parametrize(
    "cells",
    [
        scattered(1),
        scattered(2),
        scattered(2000),
        cells_by_angle(127, 4, 3, np.array([1500, 0, 400, 0, 7.0, 0])),
    ],
    ids=["one", "two", "many", "cut by the limb"],
)
def test_any_cells_fit_and_a_lone_illuminated_one_shows(cells, size):
    for cell in {0, len(cells) // 2, len(cells) - 1}:
        lines = drawn(cells, np.arange(len(cells)) == cell, size)
        assert [len(line) for line in lines] == [size[0]] * size[1]
        assert set("".join(line.plain for line in lines)) - set(" ·")


def test_north_is_up_and_east_is_right():
    cells = listed_cells(np.array([[0.0, 0], [100, 100]]), np.zeros(2, int), 40)
    letters = np.array([list(line.plain) for line in drawn(cells, np.array([0, 1.0]))])
    row, column = np.argwhere(letters == "█").mean(axis=0)
    assert row < 4 and column > 14


@pytest.mark.parametrize("is_ground_lattice", [True, False])
def test_a_cell_has_the_style_of_its_colour(is_ground_lattice):
    cells = cells_by_distance(19, 40, 4)
    for colour in range(4):
        lines = drawn(cells, 1.0 * (cells.colours == colour), (53, 24), is_ground_lattice)
        lit = {
            span.style for line in lines for span in line.spans if "█" in line.plain[span.start : span.end]
        }
        assert lit == {STYLES[colour]}


def test_a_pattern_of_many_beams_is_shaded_by_the_share_that_is_illuminated():
    lit = np.arange(2000)[:, None] % 10 == np.arange(10)
    assert glyphs.pattern(lit, 25, 10) == ["░" * 25] * 10
