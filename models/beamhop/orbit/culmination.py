"""A circular orbit that culminates over a site at a given instant, elevation and height."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.orbit.elements import Elements, revolutions_per_day
from beamhop.orbit.observer import Observer, height_km, julian_dates

USUAL_INCLINATION_DEG = 53.0
_SPARE_DEG = 0.5  # of inclination, for what the spherical guess leaves out
_TOLERANCE = 2e-5  # radians, and the share of the altitude
_NODE, _ANOMALY, _AXIS, _INCLINATION = range(4)


@dataclass(frozen=True)
class Culmination:
    """The peak that is asked for. An orbit is (node_deg, anomaly_deg, semi_major_axis_km, inclination_deg).

    Spherical geometry guesses the orbit to a degree or so; least squares on SGP4's own output does the rest.
    """

    observer: Observer
    altitude_km: float
    elevation_deg: float

    def satellite(self, orbit: Floats, peak_s: float) -> Elements:
        """The orbit's node is counted from the site's meridian, so it suits any time of the peak."""
        node_deg, anomaly_deg, axis_km, inclination_deg = orbit.tolist()
        node_deg += self.observer.site_deg[1]
        node_deg += math.degrees(self.observer.sidereal_angle_rad(np.array([peak_s]))[0])
        return Elements(
            name="circular",
            number=0,
            epoch=self.observer.start + timedelta(seconds=peak_s),
            revolutions_per_day=revolutions_per_day(axis_km),
            eccentricity=0.0,
            inclination_deg=inclination_deg,
            node_deg=node_deg % 360,
            perigee_deg=0.0,
            anomaly_deg=anomaly_deg % 360,
        )

    def inclination_deg(self) -> float:
        """The usual inclination, or the nearest from which the peak can be had."""
        latitude_deg, offset_deg = abs(self.observer.site_deg[0]), math.degrees(self._offset_rad())
        least_deg, most_deg = abs(latitude_deg - offset_deg), 180 - latitude_deg - offset_deg
        spare_deg = min(_SPARE_DEG, (most_deg - least_deg) / 2)
        return min(max(USUAL_INCLINATION_DEG, least_deg + spare_deg), most_deg - spare_deg)

    def guesses(self, inclination_deg: float) -> Iterator[tuple[Floats, int]]:
        """Orbits with the site on their left (side 1) or right (−1): northbound ones, then southbound.

        The plane misses the site by the offset λ: sin i cos φ sin Ω + cos i sin φ = side × sin λ.
        """
        tilt, latitude = math.radians(inclination_deg), math.radians(self.observer.site_deg[0])
        span = max(math.sin(tilt) * math.cos(latitude), 1e-9)
        sines = {
            side: (side * math.sin(self._offset_rad()) - math.cos(tilt) * math.sin(latitude)) / span
            for side in (1, -1)
        }
        for southbound in (False, True):
            for side in sorted(sines, key=lambda each: abs(sines[each])):
                node = math.asin(min(max(sines[side], -0.999), 0.999))  # at ±1 the fit has no slope
                node = math.pi - node if southbound else node
                anomaly = math.atan2(
                    math.sin(tilt) * math.sin(latitude)
                    - math.cos(tilt) * math.cos(latitude) * math.sin(node),
                    math.cos(latitude) * math.cos(node),
                )
                axis_km = EARTH_RADIUS_KM + self.altitude_km
                yield np.array([math.degrees(node), math.degrees(anomaly), axis_km, inclination_deg]), side

    def fit(self, orbit: Floats, side: int, peak_s: float, free_inclination: bool) -> Floats | None:
        """The orbit near `orbit` that peaks as asked at `peak_s`, if there is one."""
        unknowns = [_NODE, _ANOMALY, _AXIS, _INCLINATION] if free_inclination else [_NODE, _ANOMALY, _AXIS]
        return _fitted(orbit, unknowns, lambda moved: self._misses(moved, side, peak_s))

    def _misses(self, orbit: Floats, side: int, peak_s: float) -> Floats:
        """Angles along and across the track: unlike the elevation, they are smooth at the zenith."""
        time_s = peak_s + np.array([-0.5, 0.0, 0.5])
        propagator = self.satellite(orbit, peak_s).propagator()
        teme_km = propagator.sgp4_array(*julian_dates(self.observer.start, time_s))[1]
        position_km = self.observer.position_km(time_s, teme_km)
        before, (east, north, up), after = position_km / np.linalg.norm(position_km, axis=1, keepdims=True)
        heading = math.atan2(after[1] - before[1], after[0] - before[0])
        along = east * math.cos(heading) + north * math.sin(heading)
        right = east * math.sin(heading) - north * math.cos(heading)
        across = math.atan2(right, up) - side * math.radians(90 - self.elevation_deg)
        misses: Floats = np.array([along, across, height_km(teme_km[1]) / self.altitude_km - 1])
        return np.nan_to_num(misses, nan=1.0)

    def _offset_rad(self) -> float:
        """The angle at the Earth's centre between the site and the peak."""
        elevation = math.radians(self.elevation_deg)
        return math.acos(math.cos(elevation) / (1 + self.altitude_km / EARTH_RADIUS_KM)) - elevation


class HighestCulmination(Culmination):
    """The highest peak over a site that lies nearer to the pole than the orbit reaches.

    It comes at the orbit's vertex, on the site's meridian. The elevation follows from that.
    """

    def guesses(self, inclination_deg: float) -> Iterator[tuple[Floats, int]]:
        """Yield the one orbit that has its vertex on the site's meridian. The side does not matter."""
        anomaly_deg = math.copysign(90, self.observer.site_deg[0])
        node_deg = -anomaly_deg if inclination_deg <= 90 else anomaly_deg
        yield np.array([node_deg, anomaly_deg, EARTH_RADIUS_KM + self.altitude_km, inclination_deg]), 1

    def fit(self, orbit: Floats, side: int, peak_s: float, free_inclination: bool) -> Floats | None:
        """Return the orbit near `orbit` that peaks at its vertex at `peak_s`, if there is one."""

        def misses(moved: Floats) -> Floats:
            along, _, height = self._misses(moved, side, peak_s)
            return np.array([along, height])

        return _fitted(orbit, [_NODE, _AXIS], misses)


def _fitted(orbit: Floats, unknowns: list[int], misses: Callable[[Floats], Floats]) -> Floats | None:
    """Return `orbit` with its `unknowns` moved until nothing is missed, or None if that cannot be done."""
    from scipy.optimize import least_squares

    def moved(step: Floats) -> Floats:
        steps = np.zeros(4)
        steps[unknowns] = step
        return orbit + steps * [1, 1, 100, 1]

    def residuals(step: Floats) -> Floats:
        return misses(moved(step))

    best = least_squares(residuals, np.zeros(len(unknowns)), jac="3-point", gtol=1e-14, max_nfev=60)
    return moved(best.x) if np.abs(best.fun).max() < _TOLERANCE else None
