"""Whether a satellite is in sunlight. The Sun is a distant point and the Earth a sphere."""

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.orbit.observer import Observer, julian_dates

_J2000_JD = 2451545.0
_AU_KM = 149_597_870.7
_KNOTS = 256  # seconds for which the Sun is worked out at once
_EQUATORIAL_RADIUS_KM = 6378.1366


def sun_km(observer: Observer, time_s: Floats) -> Floats:
    """Return the Sun's (n, 3) position in TEME to about 0.01°, by the Astronomical Almanac's formulas."""
    whole, fraction = julian_dates(observer.start, time_s)
    days = whole - _J2000_JD + fraction
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    distance_km = _AU_KM * (1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly))
    direction = [
        np.cos(longitude),
        np.cos(obliquity) * np.sin(longitude),
        np.sin(obliquity) * np.sin(longitude),
    ]
    return np.transpose(distance_km * np.array(direction))


class Sunlight:
    """The Earth's shadow as one site's run meets it."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._knots_s = np.full(1, np.inf)
        self._sun_km = np.empty((1, 3))  # from the site, at each knot

    def falls_on(self, time_s: Floats, positions_km: Floats) -> Bools:
        """Return whether (n, satellite, 3) positions from the site are sunlit, at (n,) times within 2 s."""
        if not self._knots_s[0] <= time_s[0] <= self._knots_s[-1]:
            self._knots_s = time_s[0] + np.arange(_KNOTS)
            self._sun_km = self._observer.position_km(self._knots_s, sun_km(self._observer, self._knots_s))
        # The Sun moves by 0.004° in a second, so one direction serves all these times.
        to_sun_km = self._sun_km[round(time_s[0] - self._knots_s[0])] + self._observer.origin_km
        from_centre_km = positions_km + self._observer.origin_km
        sunward_km = from_centre_km @ (to_sun_km / np.linalg.norm(to_sun_km))
        clears_earth = (from_centre_km**2).sum(axis=-1) - sunward_km**2 > _EQUATORIAL_RADIUS_KM**2
        sunlit: Bools = (sunward_km > 0) | clears_earth
        return sunlit
