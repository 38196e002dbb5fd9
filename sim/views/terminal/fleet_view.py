"""The live view of a pass in which each cell has its own satellite, with its map."""

import functools
import itertools
import math
import string
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.style import Style
from rich.text import Text

from beamhop.arrays import Floats, Ints
from beamhop.errors import counted
from beamhop.geometry.cells import Cells, nearest_beam
from sim.engine.log import Log
from sim.engine.payload import CycleRecord
from sim.inputs.text import printable
from sim.results.run_metrics import RunMetrics
from sim.results.service import places_km
from sim.views.fleet_map import NO_SATELLITE, PALETTE, Colouring, Frame, frame_about
from sim.views.payload_text import figure_text
from sim.views.terminal.pass_view import PassView

_NARROWEST_ENTRY = 10  # which has only the letter and the power
_WIDE_ENTRY = 38  # which has room for the cells and a bar
_MOST_LETTERS = 16  # of a name
_FEWEST_LETTERS = 11
_SPARE_LETTERS = string.ascii_lowercase + string.digits  # for when the capitals are all taken
_MARGIN = 0.03
_NO_CELL = -2
_COLOURS = (*PALETTE, NO_SATELLITE)  # so that -1 is a cell without a satellite


class _Fleet(NamedTuple):
    """The satellites in service in the latest cycles."""

    numbers: Ints
    names: list[str]
    colours: Ints
    letters: list[str]
    record: CycleRecord  # in which they are drawn
    power_w: Floats
    satellite_of_cell: Ints


class FleetView(PassView):
    """A map of the cells in their satellites' colours, beside those satellites and the run's traces."""

    def __init__(self, run_metrics: RunMetrics) -> None:
        super().__init__(run_metrics)
        self._colouring = Colouring(self._setup.cells.centres_km)
        self._region_maps: dict[tuple[int, int], RegionMap] = {}  # for the latest size of the terminal
        self._letters: dict[int, str] = {}  # of those in service, by number
        self._free_letters = list(string.ascii_uppercase)
        self._fleet: _Fleet | None = None

    def add(self, log: Log) -> None:
        """Take in the cycles of a log."""
        super().add(log)
        for assignment, group in itertools.groupby(
            log.records[self._first], lambda record: record.assignment
        ):
            records = list(group)
            numbers = np.array(assignment.numbers, np.int64)
            self._fleet = _Fleet(
                numbers=numbers,
                names=[printable(name) for name in assignment.names],
                colours=self._colouring.next(numbers, assignment.satellite_of_cell),
                letters=self._lettered(assignment.numbers),
                record=records[0],
                power_w=np.mean([record.satellite_w for record in records], axis=0),
                satellite_of_cell=assignment.satellite_of_cell,
            )

    def lines(self, width: int, height: int) -> list[Text]:
        """Return the lines of a screen of this size. A small one has only the title and the table."""
        fleet = self._fleet
        if fleet is None:
            return []
        rows = list(self._table(width).split())[: max(height // 3, 2)]
        room = height - 1 - len(rows)
        spaced = [Text()] if room >= 23 else []
        room -= 2 * len(spaced)
        if room < 8 or width < 60:
            return [self._title(), *rows]
        map_width = min(width * 9 // 20, 2 * room)
        side_width = width - map_width - 2
        side = _roster(fleet, side_width, room - max(room // 3, 4) - 2 * len(spaced)) + spaced
        side += self._charts(side_width, room - len(side) - len(spaced), spaced)
        if (map_width, room) not in self._region_maps:
            self._region_maps = {(map_width, room): RegionMap(self._setup.cells, map_width, room)}
        colour_of_cell = np.append(fleet.colours, -1)[fleet.satellite_of_cell]
        region = self._region_maps[map_width, room].lines(
            colour_of_cell, places_km(fleet.record)[:, :2], fleet.letters, fleet.colours
        )
        body = [Text.assemble(left, "  ", right) for left, right in zip(region, side, strict=True)]
        return [self._title(), *spaced, *body, *spaced, *rows]

    def _where(self) -> str:
        assert self._fleet is not None and self._log is not None
        if not self._fleet.names:
            return "no satellite in service"
        where = counted(len(self._fleet.names), "satellite")
        where += f" at a mean {self._log.conditions['elevation_deg'][-1]:.0f}°"
        return f"{where}, {counted(self._run_metrics.handovers, 'cell handover')}"

    def _lettered(self, numbers: list[int]) -> list[str]:
        """Return each satellite's letter. A newcomer takes the one that has been free for longest."""
        for number in sorted(self._letters.keys() - numbers):
            if (letter := self._letters.pop(number)).isupper():
                self._free_letters.append(letter)
        for number in numbers:
            if number not in self._letters:
                spare = (letter for letter in _SPARE_LETTERS if letter not in self._letters.values())
                self._letters[number] = self._free_letters.pop(0) if self._free_letters else next(spare, "*")
        return [self._letters[number] for number in numbers]


def _roster(fleet: _Fleet, width: int, height: int) -> list[Text]:
    """Return a heading, and the satellites in columns. If not all fit, those that draw most are listed."""
    count = len(fleet.names)
    columns = min(max(math.ceil(count / (height - 1)), 1), (width + 2) // (_NARROWEST_ENTRY + 2))
    entry_width = (width + 2) // columns - 2
    listed = np.argsort(-fleet.power_w, kind="stable")[: columns * (height - 1)].tolist()
    listed.sort(key=fleet.letters.__getitem__)
    cells = np.bincount(fleet.satellite_of_cell + 1, minlength=count + 1)
    head = Text("In service" if len(listed) == count else f"Top {len(listed)} of {count}", "bold")
    if cells[0]:
        head.append(f"  {counted(int(cells[0]), 'cell')} unserved, in grey", "not bold")
    entries = [_entry(fleet, satellite, cells[1:], entry_width) for satellite in listed]
    rows = math.ceil(len(entries) / columns)
    lines = [Text("  ").join(entries[row::rows]) for row in range(rows)]
    return [head, *lines, *(Text() for _ in range(height - 1 - rows))]


def _entry(fleet: _Fleet, satellite: int, cells: Ints, width: int) -> Text:
    """Return one satellite's letter and power, and as far as there is room its name, cells and a bar."""
    colour = fleet.colours[satellite]
    powers = [f"{figure_text(power_w)} W" for power_w in fleet.power_w]
    figures = f" {powers[satellite]:>{max(map(len, powers))}}"
    if width >= _WIDE_ENTRY:
        counts = [counted(count, "cell") for count in cells.tolist()]
        figures = f" {counts[satellite]:>{max(map(len, counts))}} {figures}"
    entry = Text.assemble((fleet.letters[satellite], letter_style(colour)))
    wanted = min(max(map(cell_len, fleet.names)), _MOST_LETTERS)
    if (name_width := min(wanted, width - 2 - len(figures))) >= min(wanted, _FEWEST_LETTERS):
        entry.append(f" {_tail(fleet.names[satellite], name_width)}")
    entry.append(figures)
    if (room := width - entry.cell_len - 1) >= 3:
        share = fleet.power_w[satellite] / (fleet.power_w.max() or 1)
        entry.append(" " + "━" * round(share * room), PALETTE[colour])
    entry.truncate(width, pad=True)
    return entry


def _tail(name: str, width: int) -> str:
    """Return a name in this width. Its end is kept, since that tells the satellites of a fleet apart."""
    if cell_len(name) > width:
        while name and cell_len(name) >= width:
            name = name[1:]
        name = f"…{name}"
    return name + " " * (width - cell_len(name))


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
