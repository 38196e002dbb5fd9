"""Where a beam's gain is half its peak, on the ground. assets/footprints.js projects in the same way."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import EARTH_RADIUS_KM, to_space_km

_TO_CENTRE_KM = np.array([0, 0, EARTH_RADIUS_KM])


def half_power_offsets(elements: tuple[int, int], points: int = 72) -> Floats:
    """(points, 2): the contour in direction cosines about a beam's axis, where it never changes its shape.

    The gain is that of `beamhop.kernels.antenna`, which falls steadily from the axis to the first null.
    """
    sizes, turn = np.array(elements), np.linspace(0, 2 * np.pi, points, endpoint=False)
    rays = np.column_stack([np.cos(turn), np.sin(turn)]) / sizes
    steepest = (abs(rays) * sizes * (sizes > 1)).max(axis=1, keepdims=True)  # one element has no null
    inside, outside = np.zeros((points, 1)), 1.99 / np.maximum(steepest, 0.05)
    for _ in range(30):
        middle = (inside + outside) / 2
        gain = np.prod(np.sinc(sizes * middle * rays / 2) / np.sinc(middle * rays / 2), axis=1, keepdims=True)
        strong = gain**2 > 0.5
        inside, outside = np.where(strong, middle, inside), np.where(strong, outside, middle)
    offsets: Floats = inside * rays
    return offsets


def footprints_km(state: Floats, centres_km: Floats, offsets: Floats) -> Floats:
    """(beams, points, 2) places, from the satellite's state (6,). What misses the Earth ends at its limb."""
    satellite_km = state[:3] + _TO_CENTRE_KM
    distance_km = np.linalg.norm(satellite_km)
    up = satellite_km / distance_km
    across = np.cross(up, state[3:])
    axes = np.array([np.cross(across, up), across]) / np.linalg.norm(across)
    aims = to_space_km(centres_km) - state[:3]
    cosines = (aims @ axes.T / np.linalg.norm(aims, axis=1, keepdims=True))[:, None] + offsets
    limb = EARTH_RADIUS_KM / distance_km  # the sine of its angle from nadir
    cosines *= limb / np.maximum(np.linalg.norm(cosines, axis=2, keepdims=True), limb)
    sine_squared = (cosines**2).sum(axis=2, keepdims=True)
    down = np.sqrt(1 - sine_squared)
    range_km = distance_km * (down - np.sqrt(np.maximum(limb**2 - sine_squared, 0)))
    points_km = satellite_km + range_km * (cosines @ axes - down * up)
    level_km = np.linalg.norm(points_km[..., :2], axis=2, keepdims=True)
    arc_km = EARTH_RADIUS_KM * np.arctan2(level_km, points_km[..., 2:])
    places_km: Floats = points_km[..., :2] * arc_km / np.maximum(level_km, 1e-9)
    return places_km


def length_km(footprint_km: Floats) -> float:
    """Between the two points of one footprint that lie farthest apart."""
    return float(np.linalg.norm(footprint_km[:, None] - footprint_km, axis=2).max())
