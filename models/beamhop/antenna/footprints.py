"""Where a beam's gain is half its peak, on the ground. The report's script projects in the same way."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamhop.antenna.patterns import Pattern, RoundPattern
from beamhop.arrays import Bools, Floats
from beamhop.geometry.array_frame import directions, ground_km
from beamhop.geometry.earth import to_space_km

_NADIR = np.array([[0.0, 0.0, 1.0]])
_RADII = np.geomspace(1e-5, 1.99, 120)  # in direction cosines; a step is far less than a main lobe
_ANGLES_RAD = np.geomspace(1e-8, math.pi / 2, 2000)
_HALVINGS = 30


class Contour(NamedTuple):
    """The half-power contour of a beam that points at nadir, and how steering moves it."""

    offsets: Floats  # (point, 2) direction cosines
    is_round: bool  # a round pattern's contour turns with the beam; a panel's shifts in direction cosines


def half_power_contour(pattern: Pattern, points: int = 72) -> Contour:
    """Return the contour about a beam's axis. Its first point lies along the track."""
    turn = np.linspace(0, math.tau, points, endpoint=False)
    rays = np.column_stack([np.cos(turn), np.sin(turn)])
    if isinstance(pattern, RoundPattern):
        return Contour(math.sin(_half_power_angle_rad(pattern)) * rays, is_round=True)
    return Contour(_half_power_radii(pattern, rays)[:, None] * rays, is_round=False)


def beamwidths_deg(pattern: Pattern) -> Floats:
    """Return the half-power beamwidths at nadir, along the track and across it. Each is at most 180°."""
    sines = np.linalg.norm(half_power_contour(pattern, 4).offsets[:2], axis=1)
    widths_deg: Floats = 2 * np.degrees(np.arcsin(np.minimum(sines, 1)))
    return widths_deg


def footprints_km(state: Floats, centres_km: Floats, contour: Contour) -> Floats:
    """Return each beam's contour as (beam, point, 2) places. What misses the Earth ends at its limb."""
    aims = directions(state, to_space_km(centres_km))[:, None]
    if not contour.is_round:
        return ground_km(state, aims[..., :2] + contour.offsets)
    rays = _turned(contour.offsets, aims)
    cosines = rays[..., :2]
    # A ray that points above the satellite's horizontal has the cosines of one that points below it.
    sines = np.linalg.norm(cosines, axis=-1, keepdims=True)
    return ground_km(state, cosines / np.where(rays[..., 2:] < 0, sines, 1))


def length_km(footprint_km: Floats) -> float:
    """Return the distance between the two points of a footprint that lie farthest apart."""
    return float(np.linalg.norm(footprint_km[:, None] - footprint_km, axis=2).max())


def _turned(offsets: Floats, aims: Floats) -> Floats:
    """Return the rays about nadir as (beam, point, 3), after the turn that takes nadir to each aim."""
    down = np.sqrt(np.maximum(1 - (offsets**2).sum(axis=1, keepdims=True), 0))
    rays = np.hstack([offsets, down])
    halfway = aims + _NADIR
    towards = (rays * halfway).sum(axis=-1, keepdims=True) / halfway[..., 2:]
    turned: Floats = rays - towards * halfway + 2 * down * aims
    return turned


def _half_power_angle_rad(pattern: RoundPattern) -> float:
    """Return the first angle beyond the peak at which the gain has halved, or 90° if there is none."""
    power = pattern.off_boresight(_ANGLES_RAD) ** 2
    is_weak = (power <= 0.5) & (np.arange(len(power)) > power.argmax())
    if not is_weak.any():
        return math.pi / 2
    inside = _ANGLES_RAD[[is_weak.argmax() - 1]]
    outside = _ANGLES_RAD[[is_weak.argmax()]]
    return float(_edge(lambda angles: pattern.off_boresight(angles) ** 2 > 0.5, inside, outside)[0])


def _half_power_radii(pattern: Pattern, rays: Floats) -> Floats:
    """Return how far the main lobe reaches along each ray, in direction cosines."""

    def is_strong(radii: Floats) -> Bools:
        down = np.sqrt(np.maximum(1 - radii**2, 0))
        return abs(pattern.field(np.column_stack([rays * radii[:, None], down]), _NADIR)[:, 0]) ** 2 > 0.5

    steps = np.cumprod([is_strong(np.full(len(rays), radius)) for radius in _RADII], axis=0).sum(axis=0)
    return _edge(is_strong, _RADII.take(steps - 1, mode="clip"), _RADII.take(steps, mode="clip"))


def _edge(is_strong: Callable[[Floats], Bools], inside: Floats, outside: Floats) -> Floats:
    """Return where `is_strong` ends between each pair of values, by bisection."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        strong = is_strong(middle)
        inside = np.where(strong, middle, inside)
        outside = np.where(strong, outside, middle)
    return inside
