"""The cells as polygons that tile the ground, and those in longitude and latitude as RFC 7946 wants them."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.cells import Cells
from beamhop.geometry.earth import to_coordinates_deg

Ring = list[list[float]]  # the corners of a polygon, anticlockwise

DECIMALS = 6  # of a degree, which is a decimetre
_NEAR_RADII = 1.6  # a corner this near is kept, so a square grid tiles too. A missing cell's is at 1.73
_TURNS = np.arange(12) * math.tau / 12
_OUTWARDS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])  # the sides of a cell that has no neighbours
_LONGEST_SIDE_KM = 100.0  # a map draws a side straight in degrees, which a longer one is not
_LONGEST_SIDE_DEG = 2.0  # of longitude, for the sake of the poles


def tiles_km(cells: Cells) -> list[Floats]:
    """Return the (corner, 2) places about each cell, anticlockwise.

    Neighbours share their corners. Where it has none, a cell ends at its radius.
    """
    from scipy.spatial import Voronoi  # slow to import

    centres_km = np.vstack([cells.centres_km, cells.border_km])
    far_km = 4 * (abs(centres_km).max() + cells.radii_km.max())
    diagram = Voronoi(np.vstack([centres_km, far_km * _OUTWARDS[::3]]))  # so that every cell is bounded
    regions = [diagram.regions[region] for region in diagram.point_region[: len(cells)]]
    owners = np.repeat(np.arange(len(cells)), list(map(len, regions)))
    corners_km = diagram.vertices[list(itertools.chain.from_iterable(regions))]
    offsets_km = corners_km - cells.centres_km[owners]
    order = np.lexsort((np.arctan2(offsets_km[:, 1], offsets_km[:, 0]), owners))
    corners_km, offsets_km = corners_km[order], offsets_km[order]
    starts = np.searchsorted(owners, np.arange(len(cells)))
    is_near = np.hypot(*offsets_km.T) < _NEAR_RADII * cells.radii_km[owners]
    reach_km = np.maximum.reduceat(offsets_km @ _OUTWARDS.T * is_near[:, None], starts)
    limits_km = cells.centres_km @ _OUTWARDS.T + np.maximum(reach_km, cells.radii_km[:, None])
    tiles = np.split(corners_km, starts[1:])
    for cell in np.unique(owners[~is_near]):
        ring = tiles[cell].tolist()
        for outwards, limit_km in zip(_OUTWARDS.tolist(), limits_km[cell].tolist(), strict=True):
            ring = _clipped(ring, outwards, limit_km)
        tiles[cell] = np.array(ring)
    return tiles


def rings_deg(tiles: list[Floats], site_deg: tuple[float, float]) -> Iterator[list[Ring]]:
    """Yield each tile as closed rings of [longitude, latitude]: one, or two across the antimeridian."""
    sizes = np.array(list(map(len, tiles)))
    corners_km = np.vstack(tiles)
    following = np.arange(len(corners_km)) + 1
    following[sizes.cumsum() - 1] -= sizes
    sides_km = corners_km[following] - corners_km
    longitude_deg = to_coordinates_deg(corners_km, site_deg)[:, 1]
    turns_deg = abs((longitude_deg[following] - longitude_deg + 180) % 360 - 180)
    lengths = np.maximum(np.hypot(*sides_km.T) / _LONGEST_SIDE_KM, turns_deg / _LONGEST_SIDE_DEG)
    pieces = lengths.astype(np.int64) + 1
    side = np.repeat(np.arange(len(pieces)), pieces)
    along = (np.arange(len(side)) - (pieces.cumsum() - pieces)[side]) / pieces[side]
    points_km = corners_km[side] + along[:, None] * sides_km[side]
    points_deg = to_coordinates_deg(points_km, site_deg)[:, ::-1].round(DECIMALS)
    ends = pieces.cumsum()[sizes.cumsum() - 1].tolist()
    for start, end in itertools.pairwise([0, *ends]):
        yield list(filter(None, map(_closed, _cut(points_deg[start:end].tolist()))))


def _cut(ring: Ring) -> list[Ring]:
    """Return the parts of a ring on each side of the antimeridian. One about a pole goes along its top."""
    longitudes_deg = [point[0] for point in ring]
    if max(longitudes_deg) - min(longitudes_deg) < 180:
        return [ring]
    *unwrapped_deg, back_deg = np.unwrap([*longitudes_deg, longitudes_deg[0]], period=360).tolist()
    circuit_deg = 360 * round((back_deg - longitudes_deg[0]) / 360)
    copies = [
        [[east + shift, north] for east, (_, north) in zip(unwrapped_deg, ring, strict=True)]
        for shift in ((-circuit_deg, 0, circuit_deg) if circuit_deg else (-360, 0, 360))
    ]
    if circuit_deg:  # eastwards, anticlockwise is about the north pole
        edge = list(itertools.chain.from_iterable(copies))
        pole_deg = math.copysign(90, circuit_deg)
        copies = [[*edge, [edge[-1][0], pole_deg], [edge[0][0], pole_deg]]]
    parts = (_clipped(_clipped(copy, [1, 0], 180), [-1, 0], 180) for copy in copies)
    return [np.round(part, DECIMALS).tolist() for part in parts]


def _clipped(ring: Ring, outwards: list[float], limit: float) -> Ring:
    """Return the part of a ring that goes no further than the limit in this direction."""
    beyond = [x * outwards[0] + y * outwards[1] - limit for x, y in ring]
    if max(beyond, default=0) <= 0:
        return ring
    kept = []
    for corner, point in enumerate(ring):
        before, now = beyond[corner - 1], beyond[corner]
        if before * now < 0:
            (x, y), share = ring[corner - 1], before / (before - now)
            kept.append([x + share * (point[0] - x), y + share * (point[1] - y)])
        if now <= 0:
            kept.append(point)
    return kept


def _closed(ring: Ring) -> Ring:
    """Return the ring with its first corner again at its end, or nothing if it only touched a cut."""
    corners = [point for corner, point in enumerate(ring) if point != ring[corner - 1]]
    has_area = len(corners) > 2 and len({point[0] for point in corners}) > 1
    return [*corners, corners[0]] if has_area else []
