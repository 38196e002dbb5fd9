"""A table of cells: their centres and colours."""

import math
import re
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.errors import listed
from beamhop.geometry.earth import EARTH_RADIUS_KM
from sim.inputs.tables import positions
from sim.inputs.tables.sheet import heading_key
from sim.inputs.tables.table import NOT_GIVEN, Table, read_table
from sim.inputs.text import InputFile, quoted

LIMIT_MB = 20.0
MAX_CELLS = 10_000
_COLOUR_WORDS = ("colour", "color", "reuse_colour", "reuse_color", "frequency_colour", "frequency_color")
_ALIASES = {
    **{
        column: (
            *others,
            *(f"{of}_{word}" for of in ("centre", "center", "beam", "cell") for word in (column, *others)),
        )
        for column, others in positions.ALIASES.items()
    },
    "name": ("cell_name", "beam_name", "label", "cell", "beam", "cell_id", "beam_id", "id"),
    "colour": (
        *(f"{word}_{ending}" for word in _COLOUR_WORDS for ending in ("", "index", "id", "number", "no")),
        *("beam_colour", "beam_color", "cell_colour", "cell_color", "couleur", "farbe", "色", "颜色", "цвет"),
    ),
}
_OF_ONE_BEAM = re.compile("radius|diameter|width|gain|power|eirp")
_FAR_SIDE_KM = math.pi / 2 * EARTH_RADIUS_KM
_NEAR_KM = 100.0  # cells this close to the site are never taken for swapped
_SAME_KM = 0.01


class CellTable(NamedTuple):
    """The cells in the order of the file."""

    centres_km: Floats
    colours: Ints


def read_cells(file: InputFile, site_deg: tuple[float, float], reuse: int) -> CellTable:
    """Return the cells of a table. Their colours count only if `reuse` is over 1."""
    table = read_table(file, _ALIASES, positions.NEEDED, MAX_CELLS, site_deg=site_deg).without_sums()
    centres_km = positions.read_positions_km(table, site_deg)
    _refuse_misplaced(table, np.hypot(*centres_km.T), site_deg)
    _refuse_repeated(table, centres_km)
    if own := [quoted(heading) for heading in table.unused if _OF_ONE_BEAM.search(heading_key(heading))]:
        cause = f"{listed(own)} is not used, since all beams have the scenario's antenna and power"
        table.file.warn(f"{cause}; set those in the scenario, and remove the column")
    else:
        table.note_unused()
    return CellTable(centres_km, _colours(table, reuse))


def _name(table: Table, row: int) -> str:
    given = table.columns["name"][row] if "name" in table.columns else ""
    return f"the cell {quoted(given)}" if given else f"cell {row}"


def _refuse_misplaced(table: Table, distance_km: Floats, site_deg: tuple[float, float]) -> None:
    """Refuse cells whose coordinates are swapped, in all rows or in a few, or that lie half a world away."""
    nearest_km = distance_km.min()
    usual_km = 3 * float(np.quantile(distance_km, 0.5, method="lower")) + _NEAR_KM
    swapped = (distance_km > 3 * usual_km) & positions.inside_if_swapped(table, site_deg, usual_km)
    if nearest_km > _NEAR_KM:
        swapped |= positions.inside_if_swapped(table, site_deg, nearest_km / 5)
    if swapped.any():
        row = int(swapped.argmax())
        remedy = positions.SWAP
    elif distance_km.max() > _FAR_SIDE_KM:
        row = int(distance_km.argmax())
        check = "its signs" if "latitude_deg" in table.columns else "that it is in kilometres"
        remedy = f"that is the far side of the Earth, so check {check}, or put the site among the cells"
    else:
        return
    site = f"the site at {site_deg[0]:g}, {site_deg[1]:g}"
    raise table.error(f"{_name(table, row)} is {distance_km[row]:,.0f} km from {site}; {remedy}", row)


def _refuse_repeated(table: Table, centres_km: Floats) -> None:
    from scipy.spatial import KDTree  # slow to import, and the paper's system does without

    next_km = np.asarray(KDTree(centres_km).query(centres_km, [2])[0])
    repeated = np.flatnonzero(next_km < _SAME_KM)
    if repeated.size:
        apart_km = np.hypot(*(centres_km - centres_km[repeated[0]]).T)
        first, second = np.argsort(apart_km >= _SAME_KM, kind="stable")[:2].tolist()
        raise table.error(
            f"{_name(table, second)} has the same centre as {_name(table, first)} of {table.file.item} "
            f"{table.lines[first]}, so one would get no users; remove one, or give more decimals",
            second,
        )


def _colours(table: Table, reuse: int) -> Ints:
    cells = table.columns.get("colour")
    if reuse == 1:
        if cells and len(set(cells)) > 1:
            table.file.warn("the colours are not used while beams.reuse = 1; set it to 3 or 4 for them")
        return np.zeros(len(table.lines), np.int64)
    remedy = f"give each cell a colour from 0 to {reuse - 1}, or change beams.reuse"
    if cells is None:
        raise table.file.error(f'beams.reuse = {reuse} needs a column "colour"; {remedy}', table.header_line)
    for row, cell in enumerate(cells):
        if cell.lower() in NOT_GIVEN:
            raise table.error(f"{_name(table, row)} has no colour; {remedy}", row)
    is_numbered = any(re.fullmatch(r"[-+−\d.,]+", cell) for cell in cells)
    colours = _numbered(table, reuse, remedy) if is_numbered else _named(table, reuse)
    if (used := len(np.unique(colours))) < min(reuse, len(colours)):
        table.file.warn(
            f"the cells have only {used} of the colours of beams.reuse = {reuse}, so part of the spectrum "
            f"lies idle; {remedy}"
        )
    return colours


def _numbered(table: Table, reuse: int, remedy: str) -> Ints:
    """Return colours that the file numbers from 0 or from 1."""
    numbers = table.numbers("colour", 0, 999, remedy)
    first = int(numbers.min() >= 1 and numbers.max() >= reuse)
    wrong = (numbers % 1 != 0) | (numbers - first >= reuse)
    if wrong.any():
        row = int(wrong.argmax())
        colour = quoted(table.columns["colour"][row])
        raise table.error(f"colour {colour} is not one of the {reuse} of beams.reuse; {remedy}", row)
    return numbers.astype(np.int64) - first


def _named(table: Table, reuse: int) -> Ints:
    """Return colours such as red or A, numbered in the order in which they first appear."""
    cells = [cell.casefold() for cell in table.columns["colour"]]
    names = list(dict.fromkeys(cells))
    if len(names) > reuse:
        raise table.error(
            f"there are {len(names)} colours ({listed([quoted(name) for name in names])}), and beams.reuse = "
            f"{reuse}; check their spelling, or change beams.reuse",
            cells.index(names[reuse]),
        )
    return np.array([names.index(cell) for cell in cells], np.int64)
