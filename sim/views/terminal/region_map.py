"""The map of a constellation's cells and satellites in the live view, north up."""

import functools
import itertools

import numpy as np
from rich.style import Style
from rich.text import Text

from beamhop.arrays import Floats, Ints
from beamhop.geometry.cells import Cells, nearest_beam
from sim.views.fleet_map import NO_SATELLITE, PALETTE, Frame, frame_about

_MARGIN = 0.03
_NO_CELL = -2
_COLOURS = (*PALETTE, NO_SATELLITE)  # so that -1 is a cell without a satellite


class RegionMap:
    """Cells to scale, as square dots of which a character holds two. A dot shows the cell at its middle."""

    def __init__(self, cells: Cells, width: int, height: int) -> None:
        self._size = np.array([width, 2 * height])
        frame = frame_about(cells, _MARGIN)
        dot_km = (2 * frame.reach_km / self._size).max()
        self._frame = Frame(frame.middle_km, dot_km * self._size / 2)
        self._step_km = dot_km * np.array([1, -1])
        rows, columns = np.indices((2 * height, width)).reshape(2, -1)
        places_km = (
            frame.middle_km + (np.column_stack([columns, rows]) + 0.5 - self._size / 2) * self._step_km
        )
        nearest = nearest_beam(cells.centres_km, places_km)
        inside = cells.contain(nearest, places_km).reshape(2 * height, width)
        self._cell_at = np.full(inside.shape, _NO_CELL)
        columns, rows = self._dots(cells.centres_km).T
        self._cell_at[rows, columns] = np.arange(len(cells))  # an island may be smaller than a dot
        self._cell_at[inside] = nearest[inside.ravel()]

    def lines(self, colour_of_cell: Ints, places_km: Floats, letters: list[str], colours: Ints) -> list[Text]:
        """Return the map, with each satellite's letter over its place. One beyond the edge is not boxed."""
        dots = np.where(self._cell_at == _NO_CELL, _NO_CELL, colour_of_cell[self._cell_at.clip(0)]).tolist()
        grid = [list(map(_halves, upper, lower)) for upper, lower in zip(dots[::2], dots[1::2], strict=True)]
        pinned_km, beyond = self._frame.pinned(places_km)
        for satellite, (column, row) in enumerate(self._dots(pinned_km).tolist()):
            style = letter_style(colours[satellite], is_boxed=beyond[satellite] == 1)
            grid[row // 2][column] = (letters[satellite], style)
        return [
            Text.assemble(
                *(
                    ("".join(letter for letter, _ in run), style)
                    for style, run in itertools.groupby(row, key=lambda entry: entry[1])
                )
            )
            for row in grid
        ]

    def _dots(self, places_km: Floats) -> Ints:
        """Return the column and the row of the dot that holds each place."""
        dots = ((places_km - self._frame.middle_km) / self._step_km + self._size / 2).astype(np.int64)
        inside: Ints = dots.clip(0, self._size - 1)
        return inside


def letter_style(colour: int, is_boxed: bool = True) -> Style:
    """Return how a satellite's letter is written: in a box of its colour, or else in that colour."""
    if not is_boxed:
        return Style(color=PALETTE[colour], bold=True)
    red, green, blue = bytes.fromhex(PALETTE[colour][1:])
    is_light = 0.3 * red + 0.6 * green + 0.1 * blue > 120
    return Style(color="#000000" if is_light else "#ffffff", bgcolor=PALETTE[colour], bold=True)


@functools.cache
def _halves(upper: int, lower: int) -> tuple[str, Style]:
    """Return the character for two dots, one above the other."""
    if upper == lower:
        return (" ", Style()) if upper == _NO_CELL else ("█", Style(color=_COLOURS[upper]))
    if upper == _NO_CELL:
        return "▄", Style(color=_COLOURS[lower])
    return "▀", Style(color=_COLOURS[upper], bgcolor=None if lower == _NO_CELL else _COLOURS[lower])
