"""The map of the cells in the live view, north up."""

import math
from typing import NamedTuple

import numpy as np
from rich.text import Text

from beamhop.arrays import Floats, Ints
from beamhop.geometry.cells import Cells, nearest_beam
from sim.views.terminal import glyphs

STYLES = ("yellow", "bright_blue", "green", "magenta")
_NO_CELL = -1
_TALL = 2  # a character's height over its width
_GAP_FROM = 3.5  # characters from one centre to the next
_FEWEST_PLACES = 0.75  # for each cell; with fewer, a character has no one colour


class _Layout(NamedTuple):
    cell_at: Ints  # (row, column)
    place_of_cell: Ints  # the character that holds its centre, counted row by row


class CellMap:
    """Any set of cells, drawn in characters of one size. Cells that share a character show their mean."""

    def __init__(self, cells: Cells, width: int, height: int, *, is_ground_lattice: bool) -> None:
        self._layout = (_hexagons if is_ground_lattice else _any_cells)(cells, width, height)
        self._sharers = np.bincount(self._layout.place_of_cell, minlength=width * height)
        self.shows_groups = bool(np.count_nonzero(self._sharers) >= _FEWEST_PLACES * len(cells))

    def lines(self, shares: Floats, groups: Ints) -> list[Text]:
        """Return the map, with each cell shaded by its share from 0 to 1 and coloured by its group."""
        cell_at = self._layout.cell_at
        sums = np.bincount(self._layout.place_of_cell, shares, cell_at.size)
        shown = np.where(self._sharers > 1, sums / np.maximum(self._sharers, 1), shares[cell_at.ravel()])
        letters = np.where(cell_at == _NO_CELL, " ", glyphs.shades(shown).reshape(cell_at.shape))
        styles = groups[cell_at] % len(STYLES) if self.shows_groups else np.zeros_like(cell_at)
        return [_line(*row) for row in zip(map("".join, letters.tolist()), styles, strict=True)]


def _line(letters: str, styles: Ints) -> Text:
    line = Text(letters)
    starts = np.flatnonzero(np.diff(styles, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(letters)], strict=True):
        line.stylize(STYLES[styles[start]], start, end)
    return line


def _any_cells(cells: Cells, width: int, height: int) -> _Layout:
    """Return the cells to scale, with gaps between them if they are large enough."""
    edges_km = cells.outlines_km().reshape(-1, 2)
    middle_km = (edges_km.min(axis=0) + edges_km.max(axis=0)) / 2
    column_km = (np.ptp(edges_km, axis=0) / [width, _TALL * height]).max()
    step_km = column_km * np.array([1, -_TALL])
    middle = np.array([width - 1, height - 1]) / 2
    rows, columns = np.indices((height, width)).reshape(2, -1)
    places_km = middle_km + (np.column_stack([columns, rows]) - middle) * step_km
    nearest = nearest_beam(cells.centres_km, places_km)
    cell_at = np.where(cells.contain(nearest, places_km), nearest, _NO_CELL).reshape(height, width)
    for along, size_km in ((cell_at.T, column_km), (cell_at, _TALL * column_km)):
        if cells.spacing_km >= _GAP_FROM * size_km:
            along[:-1][(along[:-1] != along[1:]) & (along[1:] != _NO_CELL)] = _NO_CELL
    own = np.round((cells.centres_km - middle_km) / step_km + middle).astype(np.int64)
    place_of_cell = np.ravel_multi_index((own[:, 1], own[:, 0]), (height, width), mode="clip")
    cell_at.flat[place_of_cell] = np.arange(len(cells))  # a cell may be smaller than a character
    return _Layout(cell_at, place_of_cell)


def _hexagons(cells: Cells, width: int, height: int) -> _Layout:
    """Return a regular lattice in whole characters, so that all its cells have one shape."""
    steps = cells.centres_km / cells.spacing_km
    across, down = np.round(steps / [math.sqrt(3) / 2, -0.5]).T  # in columns of beams, and in half steps
    rings = int(across.max())
    zoom = min((height + 1) // (4 * rings + 2), width // (8 * rings + 4), 4)
    if zoom:
        step_x = 4.0 * zoom
        step_y = float(zoom)
        cell_x = 4 * zoom + 1 if zoom > 2 else 4 * zoom - 1
        cell_y = 2 * zoom - 1
    else:  # squeezed: neighbouring columns lose their offset, and the largest grids share characters
        step_x = min(width / (2 * rings + 1), 4)
        step_y = min((height - 1) / max(4 * rings, 1), 0.5)
        step_x = float(int(step_x)) or step_x
        cell_x = max(int(step_x) - 1, 1)
        cell_y = 1
    lefts = (across * step_x + (width - cell_x) / 2).astype(np.int64)
    rows = np.minimum(down * step_y + (height - 1) // 2 + 0.5, height - 1).astype(np.int64)
    cell_at = np.full((height, width), _NO_CELL)
    for cell, (left, row) in enumerate(zip(lefts, rows, strict=True)):
        for line in range(-(cell_y // 2), cell_y // 2 + 1):
            inset = abs(line) * (cell_x // 4) // max(cell_y // 2, 1)
            cell_at[min(row + line, height - 1), left + inset : left + cell_x - inset] = cell
    return _Layout(cell_at, rows * width + lefts + cell_x // 2)
