"""One pass, built to order: a circular SGP4 orbit that culminates at a given elevation and height."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import Any

import numpy as np
import sgp4

from beamhop import cache
from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.geometry.earth import EARTH_RADIUS_KM, look_angles_deg
from beamhop.orbit.elements import Elements, revolutions_per_day
from beamhop.orbit.observer import Observer, height_km, julian_dates
from beamhop.orbit.passes import find_arcs
from beamhop.orbit.plan import Plan, follow
from beamhop.orbit.sky import Sky
from beamhop.orbit.track import Sgp4Track

USUAL_INCLINATION_DEG = 53.0
_SPARE_DEG = 0.5  # of inclination, for what the spherical guess leaves out
_TOLERANCE = 2e-5  # radians, and the share of the altitude
# How far one unit of the fit moves each field of an orbit.
_SCALES = {"node_deg": 1.0, "anomaly_deg": 1.0, "semi_major_axis_km": 100.0, "inclination_deg": 1.0}
_LEAD_S = 1e-3  # the rise comes this much early, so that the first cycle is above the mask
_ROUNDING_DEG = 0.05  # a peak that is this close to the highest possible one asks for it
_log = logging.getLogger(__name__)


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


def circular_satellite(
    site_deg: tuple[float, float],
    altitude_km: float,
    inclination_deg: float | None,
    max_elevation_deg: float,
    min_elevation_deg: float,
    start: datetime,
) -> Elements:
    """Return a satellite that rises through `min_elevation_deg` at `start` and peaks at `max_elevation_deg`.

    At the peak, which is its epoch, it is `altitude_km` above the WGS84 ellipsoid. It feels no drag. Without
    an inclination it gets 53°, or the nearest that the site allows. A peak of 90° means as high as the
    inclination allows, and draws a warning if that is lower.
    """
    track, _ = _built(site_deg, altitude_km, inclination_deg, max_elevation_deg, min_elevation_deg, start)
    return track.satellite


def circular_plan(
    site_deg: tuple[float, float],
    altitude_km: float,
    inclination_deg: float | None,
    max_elevation_deg: float,
    min_elevation_deg: float,
    start: datetime,
    duration_s: float | None,
) -> Plan:
    """Return the plan of `circular_satellite`'s pass. A longer one runs on through gaps and later passes."""
    track, set_s = _built(site_deg, altitude_km, inclination_deg, max_elevation_deg, min_elevation_deg, start)
    return follow(track, set_s, min_elevation_deg, set_s if duration_s is None else duration_s)


def _built(
    site_deg: tuple[float, float],
    altitude_km: float,
    inclination_deg: float | None,
    peak_deg: float,
    mask_deg: float,
    start: datetime,
) -> tuple[Sgp4Track, float]:
    """Return the track and the time of its set. UT1 is cached too, so a warm run loads no time tables."""
    if not mask_deg < peak_deg <= 90:
        raise InputError(
            f"orbit.max_elevation_deg = {peak_deg:g} gives no pass; "
            f"use more than orbit.min_elevation_deg = {mask_deg:g}, and at most 90"
        )

    def compute() -> dict[str, Any]:
        observer = Observer.at(site_deg, start)
        satellite, set_s = _solve(Culmination(observer, altitude_km, peak_deg), inclination_deg, mask_deg)
        elements = asdict(satellite) | {"epoch": satellite.epoch.isoformat()}
        return {"elements": elements, "set_s": set_s, "ut1_minus_utc_s": observer.ut1_minus_utc_s}

    inputs = (
        site_deg,
        altitude_km,
        inclination_deg,
        peak_deg,
        mask_deg,
        start.isoformat(),
        sgp4.__version__,
        version("skyfield"),
    )
    kept = cache.memoised("circular", inputs, compute, "the orbit for this pass")
    epoch = datetime.fromisoformat(kept["elements"]["epoch"])
    satellite = Elements(**kept["elements"] | {"epoch": epoch})
    track = Sgp4Track(satellite, Observer(site_deg, start, kept["ut1_minus_utc_s"]))
    if (reached_deg := _peak_deg(track)) < peak_deg - _ROUNDING_DEG:
        message = (
            "The pass peaks at %.1f°, the highest that orbit.inclination_deg = %g allows at this site; "
            "for a higher one, leave that key out"
        )
        _log.warning(message, reached_deg, satellite.inclination_deg)
    return track, kept["set_s"]


def _peak_deg(track: Sgp4Track) -> float:
    """Return the elevation at the satellite's epoch, which is the time of its peak."""
    peak_s = (track.satellite.epoch - track.observer.start).total_seconds()
    position_km, _ = track.states(np.array([peak_s]))
    elevation_deg, _ = look_angles_deg(position_km)
    return float(elevation_deg.item())


def _solve(peak: Culmination, inclination_deg: float | None, mask_deg: float) -> tuple[Elements, float]:
    """Return the satellite and the time of its set, or raise an error that says why there is none."""
    if inclination_deg is None:
        # Next to a pole the inclination alone sets the peak's elevation, so it has to be fitted as well.
        # Far out, the Earth's turning bends the pass into two peaks unless the orbit is steeper.
        usual_deg = peak.inclination_deg()
        attempts = [(usual_deg, False), (usual_deg, True)]
        attempts += [(float(steeper), False) for steeper in range(55, 125, 5) if steeper > usual_deg]
    else:
        attempts = [(inclination_deg, False)]
    for attempt_deg, free_inclination in attempts:
        for orbit, side in peak.guesses(attempt_deg):
            if found := _timed(peak, orbit, side, free_inclination, mask_deg):
                return found
    wish = (
        f"no pass at {peak.altitude_km:g} km that peaks at {peak.elevation_deg:g}° "
        f"over latitude {peak.latitude_deg:g}°"
    )
    if inclination_deg is None:
        raise InputError(
            f"there is {wish} and sets below {mask_deg:g}°; "
            "change orbit.altitude_km or orbit.max_elevation_deg"
        )
    remedy = "change orbit.max_elevation_deg"
    highest = HighestCulmination(peak.observer, peak.altitude_km, 90.0)
    guess, side = next(highest.guesses(inclination_deg))
    if _hovers(highest, guess, mask_deg):
        raise InputError(
            f"at {peak.altitude_km:g} km with orbit.inclination_deg = {inclination_deg:g}, a satellite over "
            f"the site stays above {mask_deg:g}° for days or for good, so it makes no pass; "
            'use orbit.kind = "fixed" with orbit.elevation_deg, or leave out orbit.inclination_deg'
        )
    # The site's geodetic latitude is up to 0.2° more than the geocentric one that an inclination reaches.
    beyond_reach = abs(peak.latitude_deg) > min(inclination_deg, 180 - inclination_deg) - 0.2
    vertex = highest.fit(guess, side, peak_s=0.0, free_inclination=False) if beyond_reach else None
    if vertex is not None:
        highest_deg = _peak_deg(Sgp4Track(highest.satellite(vertex, 0.0), peak.observer))
        is_wanted = peak.elevation_deg == 90 or abs(peak.elevation_deg - highest_deg) <= _ROUNDING_DEG
        if is_wanted and (found := _timed(highest, vertex, side, free_inclination=False, mask_deg=mask_deg)):
            return found
        wish += f": its highest elevation there is {highest_deg:.1f}°"
        if highest_deg <= mask_deg:
            remedy = "raise orbit.altitude_km, or lower orbit.min_elevation_deg"
        elif not is_wanted:
            remedy = "leave out orbit.max_elevation_deg to get the highest pass"
    raise InputError(
        f"orbit.inclination_deg = {inclination_deg:g} gives {wish}; leave it out to have one chosen "
        f"(about {peak.inclination_deg():.0f}°), or {remedy}"
    )


def _hovers(peak: Culmination, orbit: CircularOrbit, mask_deg: float) -> bool:
    """Return whether a satellite on this orbit stays up for longer than the search for its set reaches."""
    arcs = find_arcs(Sky([peak.satellite(orbit, 0.0)], peak.observer), 1.0, mask_deg)
    return any(math.isinf(arc.set_s - arc.rise_s) for arc in arcs)


def _timed(
    peak: Culmination, guess: CircularOrbit, side: int, free_inclination: bool, mask_deg: float
) -> tuple[Elements, float] | None:
    """Return a satellite that rises at the start and the time of its set, or None if the fit fails."""
    peak_s = 0.0
    for _ in range(8):
        orbit = peak.fit(guess, side, peak_s, free_inclination)
        if orbit is None:
            return None
        satellite = peak.satellite(orbit, peak_s)
        arcs = find_arcs(Sky([satellite], peak.observer), peak_s + 1, mask_deg)
        arc = next((arc for arc in arcs if arc.rise_s <= peak_s <= arc.set_s), None)
        if arc is None or math.isinf(arc.set_s - arc.rise_s):
            return None
        # A slow satellite can have a second, higher peak in the same pass.
        if abs(arc.max_elevation_deg - _peak_deg(Sgp4Track(satellite, peak.observer))) > 0.005:
            return None
        if abs(arc.rise_s + _LEAD_S) < _LEAD_S / 2:
            return satellite, arc.set_s
        guess = orbit
        peak_s = round(peak_s - arc.rise_s - _LEAD_S, 6)
    return None
