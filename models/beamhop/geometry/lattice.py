"""The hexagonal lattice, and its colours."""

import math

import numpy as np

from beamhop.arrays import Floats, Ints

# For each number of colours, the parts into which the band is cut. Four colours use two polarisations.
BAND_PARTS = {1: 1, 3: 3, 4: 2}


def hexagon_beams(rings: int) -> int:
    """Return the number of cells in a hexagon with this many rings about its centre."""
    return 1 + 3 * rings * (rings + 1)


def hexagon_rings(beams: int) -> int:
    """Return the number of full rings that `beams` fill."""
    return (math.isqrt(12 * beams - 3) - 3) // 6


def axial_coordinates(beams: int) -> Ints:
    """Return each cell's (q, r): the centre, then ring by ring, anticlockwise from east."""
    rings = hexagon_rings(beams)
    axial = np.indices((2 * rings + 1,) * 2).reshape(2, -1).T - rings
    ring = np.maximum(abs(axial).max(axis=1), abs(axial.sum(axis=1)))
    east, north = steps(axial).T
    ordered: Ints = axial[np.lexsort((np.arctan2(north, east) % math.tau, ring))]
    return ordered[: hexagon_beams(rings)]


def steps(axial: Ints) -> Floats:
    """Return (n, 2) axial coordinates as steps of the lattice, east and north."""
    q, r = axial.T
    return np.column_stack([q * math.sqrt(3) / 2, r + q / 2])


def lattice_colours(axial: Ints, reuse: int) -> Ints:
    """Return each cell's colour, from 0. With 3 or 4 colours no neighbours share one."""
    q, r = axial.T
    colours: Ints = q % 2 + 2 * (r % 2) if reuse == 4 else (q - r) % reuse
    return colours
