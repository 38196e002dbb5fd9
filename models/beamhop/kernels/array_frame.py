"""The compiled twin of the array's frame."""

import math

from beamhop.arrays import Floats
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.kernels.jit import inline, inner

Vector = tuple[float, float, float]


@inline
def ray_to(state: Floats, point_km: Floats) -> Vector:
    """Return the unit vector from a satellite to a point."""
    return _unit(point_km[0] - state[0], point_km[1] - state[1], point_km[2] - state[2])


@inner
def array_axes(state: Floats) -> tuple[Vector, Vector]:
    """Return the unit vectors along the track and across it."""
    up = _unit(state[0], state[1], state[2] + EARTH_RADIUS_KM)
    across = _cross(up, (state[3], state[4], state[5]))
    across = _unit(across[0], across[1], across[2])
    return _cross(across, up), across


@inline
def _unit(x: float, y: float, z: float) -> Vector:
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


@inline
def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
