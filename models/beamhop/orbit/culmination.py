"""A circular orbit that culminates over a site at a given instant, elevation and height."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.orbit.elements import Elements, revolutions_per_day
from beamhop.orbit.observer import Observer, height_km, julian_dates

USUAL_INCLINATION_DEG = 53.0
_SPARE_DEG = 0.5  # of inclination, for what the spherical guess leaves out
_TOLERANCE = 2e-5  # radians, and the share of the altitude
# How far one unit of the fit moves each field of an orbit.
_SCALES = {"node_deg": 1.0, "anomaly_deg": 1.0, "semi_major_axis_km": 100.0, "inclination_deg": 1.0}


@dataclass(frozen=True)
class CircularOrbit:
    """An orbit at its peak. The node is counted from the site's meridian, so it suits any time."""

    node_deg: float
    anomaly_deg: float
    semi_major_axis_km: float
    inclination_deg: float


@dataclass(frozen=True)
class Culmination:
    """The peak that is asked for.

    Spherical geometry guesses the orbit to a degree or so; least squares on SGP4's own output does the rest.
    """

    observer: Observer
    altitude_km: float
    elevation_deg: float

    @property
    def latitude_deg(self) -> float:
        """The site's latitude."""
        latitude_deg, _ = self.observer.site_deg
        return latitude_deg

    def satellite(self, orbit: CircularOrbit, peak_s: float) -> Elements:
        """Return the satellite that is on this orbit at `peak_s`, which becomes its epoch."""
        (greenwich_rad,) = self.observer.sidereal_angle_rad(np.array([peak_s]))
        _, longitude_deg = self.observer.site_deg
        node_deg = orbit.node_deg + longitude_deg + math.degrees(greenwich_rad)
        return Elements(
            name="circular",
            number=0,
            epoch=self.observer.start + timedelta(seconds=peak_s),
            revolutions_per_day=revolutions_per_day(orbit.semi_major_axis_km),
            eccentricity=0.0,
            inclination_deg=orbit.inclination_deg,
            node_deg=node_deg % 360,
            perigee_deg=0.0,
            anomaly_deg=orbit.anomaly_deg % 360,
        )

    def inclination_deg(self) -> float:
        """Return the usual inclination, or the nearest from which the peak can be had."""
        latitude_deg = abs(self.latitude_deg)
        offset_deg = math.degrees(self._offset_rad())
        least_deg = abs(latitude_deg - offset_deg)
        most_deg = 180 - latitude_deg - offset_deg
        spare_deg = min(_SPARE_DEG, (most_deg - least_deg) / 2)
        return min(max(USUAL_INCLINATION_DEG, least_deg + spare_deg), most_deg - spare_deg)

    def guesses(self, inclination_deg: float) -> Iterator[tuple[CircularOrbit, int]]:
        """Yield orbits, each with the side that the site is on: 1 is left, −1 right. Northbound come first.

        The plane misses the site by the offset λ: sin i cos φ sin Ω + cos i sin φ = side × sin λ.
        """
        tilt = math.radians(inclination_deg)
        latitude = math.radians(self.latitude_deg)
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
                orbit = CircularOrbit(
                    node_deg=math.degrees(node),
                    anomaly_deg=math.degrees(anomaly),
                    semi_major_axis_km=EARTH_RADIUS_KM + self.altitude_km,
                    inclination_deg=inclination_deg,
                )
                yield orbit, side

    def fit(
        self, orbit: CircularOrbit, side: int, peak_s: float, free_inclination: bool
    ) -> CircularOrbit | None:
        """Return the orbit near `orbit` that peaks as asked at `peak_s`, if there is one."""
        unknowns = ["node_deg", "anomaly_deg", "semi_major_axis_km"]
        if free_inclination:
            unknowns.append("inclination_deg")
        return _fitted(orbit, unknowns, lambda moved: self._misses(moved, side, peak_s))

    def _misses(self, orbit: CircularOrbit, side: int, peak_s: float) -> Floats:
        """Return by how much the peak is missed: along the track, across it, and in height.

        The first two are angles. Unlike the elevation, they are smooth at the zenith.
        """
        time_s = peak_s + np.array([-0.5, 0.0, 0.5])
        propagator = self.satellite(orbit, peak_s).propagator()
        _, teme_km, _ = propagator.sgp4_array(*julian_dates(self.observer.start, time_s))
        _, peak_teme_km, _ = teme_km
        position_km = self.observer.position_km(time_s, teme_km)
        before, at_peak, after = position_km / np.linalg.norm(position_km, axis=1, keepdims=True)
        east, north, up = at_peak
        eastward, northward, _ = after - before
        heading = math.atan2(northward, eastward)
        along = east * math.cos(heading) + north * math.sin(heading)
        right = east * math.sin(heading) - north * math.cos(heading)
        across = math.atan2(right, up) - side * math.radians(90 - self.elevation_deg)
        height = height_km(peak_teme_km) / self.altitude_km - 1
        misses: Floats = np.array([along, across, height])
        return np.nan_to_num(misses, nan=1.0)

    def _offset_rad(self) -> float:
        """Return the angle at the Earth's centre between the site and the peak."""
        elevation = math.radians(self.elevation_deg)
        return math.acos(math.cos(elevation) / (1 + self.altitude_km / EARTH_RADIUS_KM)) - elevation


class HighestCulmination(Culmination):
    """The highest peak over a site that lies nearer to the pole than the orbit reaches.

    It comes at the orbit's vertex, on the site's meridian. The elevation follows from that.
    """

    def guesses(self, inclination_deg: float) -> Iterator[tuple[CircularOrbit, int]]:
        """Yield the one orbit that has its vertex on the site's meridian. The side does not matter."""
        anomaly_deg = math.copysign(90, self.latitude_deg)
        node_deg = -anomaly_deg if inclination_deg <= 90 else anomaly_deg
        axis_km = EARTH_RADIUS_KM + self.altitude_km
        yield CircularOrbit(node_deg, anomaly_deg, axis_km, inclination_deg), 1

    def fit(
        self, orbit: CircularOrbit, side: int, peak_s: float, free_inclination: bool
    ) -> CircularOrbit | None:
        """Return the orbit near `orbit` that peaks at its vertex at `peak_s`, if there is one."""

        def misses(moved: CircularOrbit) -> Floats:
            along, _, height = self._misses(moved, side, peak_s)
            return np.array([along, height])

        return _fitted(orbit, ["node_deg", "semi_major_axis_km"], misses)


def _fitted(
    orbit: CircularOrbit, unknowns: list[str], misses: Callable[[CircularOrbit], Floats]
) -> CircularOrbit | None:
    """Return `orbit` with its `unknowns` moved until nothing is missed, or None if that cannot be done."""
    from scipy.optimize import least_squares

    def moved(step: Floats) -> CircularOrbit:
        changes = {
            name: getattr(orbit, name) + units * _SCALES[name]
            for name, units in zip(unknowns, step.tolist(), strict=True)
        }
        return replace(orbit, **changes)

    def residuals(step: Floats) -> Floats:
        return misses(moved(step))

    best = least_squares(residuals, np.zeros(len(unknowns)), jac="3-point", gtol=1e-14, max_nfev=60)
    return moved(best.x) if np.abs(best.fun).max() < _TOLERANCE else None
