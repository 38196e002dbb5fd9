"""The compiled twins of `slant_paths` and `terminal_field`, which pair every satellite with every user."""

import math

import numpy as np

from beamhop.antenna.patterns import RoundPattern
from beamhop.arrays import Floats, Ints
from beamhop.channel.atmosphere import LossTable
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.kernels.antenna import Cubics, cubics, dot, field_at, ray_to
from beamhop.kernels.jit import kernel

_BUCKETS_PER_DEG = 4
_BUCKETS_DEG = np.arange(90 * _BUCKETS_PER_DEG + 1) / _BUCKETS_PER_DEG


def compiled_slant_paths(
    positions_km: Floats, points_km: Floats, losses: LossTable, cells: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return what `slant_paths` does."""
    range_km, sine, loss_db = np.empty((3, len(positions_km), len(points_km)))
    _sight_lines(np.ascontiguousarray(positions_km), np.ascontiguousarray(points_km.T), range_km, sine)
    elevation_deg = np.degrees(np.arcsin(sine, out=sine), out=sine)
    first_knots = (np.searchsorted(losses.knots_deg[:-1], _BUCKETS_DEG, side="right") - 1).clip(0)
    _losses(
        losses.knots_deg, first_knots, np.ascontiguousarray(losses.total_db), cells, elevation_deg, loss_db
    )
    return range_km, elevation_deg, loss_db


@kernel
def _sight_lines(positions_km: Floats, points_km: Floats, range_km: Floats, sine: Floats) -> None:
    """`points_km` is (3, point), and `sine` that of the elevation."""
    east_km, north_km, up_km = points_km[0], points_km[1], points_km[2]
    for position in range(len(positions_km)):
        x, y, z = positions_km[position, 0], positions_km[position, 1], positions_km[position, 2]
        for point in range(len(east_km)):
            ray = (x - east_km[point], y - north_km[point], z - up_km[point])
            from_centre = (east_km[point], north_km[point], up_km[point] + EARTH_RADIUS_KM)
            range_km[position, point] = length_km = math.sqrt(dot(ray, ray))
            sine[position, point] = min(max(dot(ray, from_centre) / (EARTH_RADIUS_KM * length_km), -1.0), 1.0)


@kernel
def _losses(
    knots_deg: Floats,
    first_knots: Ints,
    total_db: Floats,
    cells: Ints,
    elevation_deg: Floats,
    loss_db: Floats,
) -> None:
    """`first_knots` has the knot at or below the start of each bucket of elevation."""
    for position in range(len(elevation_deg)):
        for point, cell in enumerate(cells):
            own_deg = min(knots_deg[-1], max(knots_deg[0], elevation_deg[position, point]))
            below = first_knots[int(own_deg * _BUCKETS_PER_DEG)]
            while own_deg > knots_deg[below + 1]:
                below += 1
            share = (own_deg - knots_deg[below]) / (knots_deg[below + 1] - knots_deg[below])
            below_db = total_db[cell, below]
            loss_db[position, point] = below_db + share * (total_db[cell, below + 1] - below_db)


def compiled_terminal_field(
    pattern: RoundPattern, positions_km: Floats, users_km: Floats, own: Ints
) -> Floats:
    """Return what `terminal_field` does, for (cycle, satellite, 3) positions."""
    fields = np.empty((*positions_km.shape[:2], len(users_km)))
    _terminal_fields(cubics(pattern), np.ascontiguousarray(positions_km), users_km, own, fields)
    return fields


@kernel
def _terminal_fields(
    pattern: Cubics, positions_km: Floats, users_km: Floats, own: Ints, fields: Floats
) -> None:
    for cycle in range(len(positions_km)):
        for user in range(len(users_km)):
            boresight = ray_to(positions_km[cycle, own[user]], users_km[user])
            for satellite in range(positions_km.shape[1]):
                ray = ray_to(positions_km[cycle, satellite], users_km[user])
                chord = (ray[0] - boresight[0], ray[1] - boresight[1], ray[2] - boresight[2])
                fields[cycle, satellite, user] = abs(field_at(pattern, math.sqrt(dot(chord, chord))))
