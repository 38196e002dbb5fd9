"""Where a beam's gain is half its peak, on the ground. The report's script projects in the same way."""

import numpy as np

from beamhop.antenna.pattern import Pattern
from beamhop.arrays import Bools, Floats
from beamhop.geometry.array_frame import directions, ground_km
from beamhop.geometry.earth import to_space_km

_NADIR = np.array([[0.0, 0.0, 1.0]])
_RADII = np.geomspace(1e-5, 1.99, 120)  # in direction cosines; a step is far less than a main lobe


def half_power_offsets(pattern: Pattern, points: int = 72) -> Floats:
    """Return the half-power contour about a beam's axis, as (point, 2) direction cosines."""
    turn = np.linspace(0, 2 * np.pi, points, endpoint=False)
    rays = np.column_stack([np.cos(turn), np.sin(turn)])

    def is_strong(radii: Floats) -> Bools:
        down = np.sqrt(np.maximum(1 - radii**2, 0))
        return abs(pattern.field(np.column_stack([rays * radii[:, None], down]), _NADIR)[:, 0]) ** 2 > 0.5

    steps = np.cumprod([is_strong(np.full(points, radius)) for radius in _RADII], axis=0).sum(axis=0)
    inside = _RADII.take(steps - 1, mode="clip")
    outside = _RADII.take(steps, mode="clip")
    for _ in range(30):
        middle = (inside + outside) / 2
        strong = is_strong(middle)
        inside = np.where(strong, middle, inside)
        outside = np.where(strong, outside, middle)
    offsets: Floats = inside[:, None] * rays
    return offsets


def footprints_km(state: Floats, centres_km: Floats, offsets: Floats) -> Floats:
    """Return each beam's contour as (beam, point, 2) places. What misses the Earth ends at its limb."""
    return ground_km(state, directions(state, to_space_km(centres_km))[:, None, :2] + offsets)
