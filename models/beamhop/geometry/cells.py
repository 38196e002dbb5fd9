"""The cells on the ground, each of which has a beam."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.array_frame import directions, ground_km, limb_sine

_CORNER = 1 / math.sqrt(3)  # from a hexagon's centre, in steps of its lattice
_MOST_NEIGHBOURS = 12

# For each number of colours, the parts into which the band is cut. Four colours use two polarisations.
BAND_PARTS = {1: 1, 3: 3, 4: 2}

if TYPE_CHECKING:
    from scipy.spatial import KDTree


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell is the ground that is nearer to its centre than to any other, as far as its radius."""

    centres_km: Floats  # (cell, 2)
    colours: Ints  # (cell,)
    radii_km: Floats  # (cell,)
    spacing_km: float  # the usual distance between neighbours
    covered_km: float  # from the site to the outer edge
    border_km: Floats  # (n, 2) where a lattice would go on, which gives its outer cells their sides

    def __len__(self) -> int:
        return len(self.centres_km)

    def contain(self, cells: Ints, places_km: Floats) -> Bools:
        """Return whether each place lies in the cell that is given for it."""
        distance_km, nearest = self._tree.query(places_km)
        inside: Bools = (nearest == cells) & (distance_km <= self.radii_km[cells])
        return inside

    def outlines_km(self, points: int = 12) -> Floats:
        """Return each cell's edge as (cell, point, 2) places. Twelve points trace a hexagon exactly."""
        turn = np.linspace(0, math.tau, points, endpoint=False)
        rays = np.column_stack([np.cos(turn), np.sin(turn)])
        ranks = list(range(1, min(self._tree.n, _MOST_NEIGHBOURS + 1) + 1))
        offsets_km = self._tree.data[self._tree.query(self.centres_km, ranks)[1]] - self.centres_km[:, None]
        towards_km = offsets_km @ rays.T  # (cell, neighbour, point)
        with np.errstate(divide="ignore", invalid="ignore"):
            halfway_km = np.where(
                towards_km > 0, (offsets_km**2).sum(axis=2)[..., None] / 2 / towards_km, np.inf
            )
        edge_km = np.minimum(halfway_km.min(axis=1), self.radii_km[:, None])
        outlines_km: Floats = self.centres_km[:, None] + edge_km[..., None] * rays
        return outlines_km

    @cached_property
    def _tree(self) -> "KDTree[Any, Any]":
        from scipy.spatial import KDTree  # slow to import, and the paper's system does without

        return KDTree(np.vstack([self.centres_km, self.border_km]))


def beam_centres_km(beams: int, spacing_km: float) -> Floats:
    """Return a hexagonal grid as (beams, 2): the site, then ring by ring, anticlockwise from east."""
    return steps(axial_coordinates(beams)) * spacing_km


def cells_by_distance(beams: int, spacing_km: float, reuse: int) -> Cells:
    """Return a lattice that is regular on the ground."""
    rings = hexagon_rings(beams)
    centres_km = beam_centres_km(hexagon_beams(rings + 1), spacing_km)
    return Cells(
        centres_km=centres_km[:beams],
        colours=lattice_colours(axial_coordinates(beams), reuse),
        radii_km=np.full(beams, spacing_km * _CORNER),
        spacing_km=spacing_km,
        covered_km=(rings + 0.5) * spacing_km,
        border_km=centres_km[beams:],
    )


def cells_by_angle(beams: int, spacing_deg: float, reuse: int, state: Floats) -> Cells:
    """Return a lattice that is regular in the direction cosines of a satellite in this state.

    It is centred on the site. Cells whose centres miss the Earth are left out.
    """
    step = math.sin(math.radians(spacing_deg))
    axial = axial_coordinates(hexagon_beams(hexagon_rings(beams) + 1))
    cosines = directions(state, np.zeros((1, 3)))[0, :2] + step * steps(axial)
    on_earth = np.hypot(*cosines.T) < limb_sine(state)
    kept = on_earth & (np.arange(len(axial)) < beams)
    centres_km = ground_km(state, cosines[kept])
    turn = np.arange(6) * math.tau / 6
    corners = cosines[kept, None] + step * _CORNER * np.column_stack([np.cos(turn), np.sin(turn)])
    corners_km = ground_km(state, corners)
    radii_km = np.linalg.norm(corners_km - centres_km[:, None], axis=2).max(axis=1)
    return Cells(
        centres_km=centres_km,
        colours=lattice_colours(axial[kept], reuse),
        radii_km=radii_km,
        spacing_km=_usual_spacing_km(centres_km, lone_km=radii_km[0] / _CORNER),
        covered_km=float((np.hypot(*centres_km.T) + radii_km).max()),
        border_km=ground_km(state, cosines[~kept]),  # at the limb, for those that miss the Earth
    )


def listed_cells(centres_km: Floats, colours: Ints, lone_km: float) -> Cells:
    """Return cells about any centres, as wide as the hexagons of their usual spacing.

    `lone_km` stands for the spacing of a single cell.
    """
    spacing_km = _usual_spacing_km(centres_km, lone_km)
    return Cells(
        centres_km=centres_km,
        colours=colours,
        radii_km=np.full(len(centres_km), spacing_km * _CORNER),
        spacing_km=spacing_km,
        covered_km=float(np.hypot(*centres_km.T).max() + spacing_km * _CORNER),
        border_km=np.empty((0, 2)),
    )


def _usual_spacing_km(centres_km: Floats, lone_km: float) -> float:
    """Return the median distance from a centre to the next."""
    from scipy.spatial import KDTree

    if len(centres_km) == 1:
        return float(lone_km)
    return float(np.median(KDTree(centres_km).query(centres_km, [2])[0]))


def nearest_beam(centres_km: Floats, users_km: Floats) -> Ints:
    """Return the beam whose centre is nearest to each user."""
    from scipy.spatial import KDTree  # slow to import, and the paper's system does without

    return np.asarray(KDTree(centres_km).query(users_km)[1], dtype=np.int64)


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
