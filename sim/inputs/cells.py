"""A table of cells: their centres and colours."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from sim.inputs import positions
from sim.inputs.table import read_table
from sim.inputs.text import InputFile

LIMIT_MB = 20.0
MAX_CELLS = 10_000


class CellTable(NamedTuple):
    """The cells in the order of the file."""

    centres_km: Floats
    colours: Ints


def read_cells(file: InputFile, site_deg: tuple[float, float], reuse: int) -> CellTable:
    """Return the cells of a table. Their colours count only if `reuse` is over 1."""
    aliases = {**positions.ALIASES, "colour": ("color",)}
    table = read_table(file, aliases, positions.NEEDED, MAX_CELLS, site_deg=site_deg)
    centres_km = positions.read_positions_km(table, site_deg)
    if reuse == 1:
        return CellTable(centres_km, np.zeros(len(centres_km), np.int64))
    colours = table.numbers("colour", 0, reuse - 1, f"number the colours from 0 to {reuse - 1}")
    return CellTable(centres_km, colours.astype(np.int64))
