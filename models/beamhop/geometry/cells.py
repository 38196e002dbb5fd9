"""The grid of cells, each of which has a beam."""

import math

import numpy as np

from beamhop.arrays import Floats


def hexagon_beams(rings: int) -> int:
    """Return the number of cells in a hexagon with this many rings about its centre."""
    return 1 + 3 * rings * (rings + 1)


def hexagon_rings(beams: int) -> int:
    """Return the number of full rings that `beams` fill."""
    return (math.isqrt(12 * beams - 3) - 3) // 6


def beam_centres_km(beams: int, spacing_km: float) -> Floats:
    """Return a hexagonal grid as (beams, 2): the site, then ring by ring, anticlockwise from east."""
    rings = hexagon_rings(beams)
    cells = []
    for q in range(-rings, rings + 1):
        for r in range(-rings, rings + 1):
            ring = max(abs(q), abs(r), abs(q + r))
            east, north = q * math.sqrt(3) / 2, r + q / 2
            if ring <= rings:
                cells.append((ring, math.atan2(north, east) % math.tau, east, north))
    centres: Floats = np.array([cell[2:] for cell in sorted(cells)])
    return centres * spacing_km
