"""From SGP4's frame and clock to those of a site on the ground, with skyfield's frames and ellipsoid.

Skyfield is imported where it is used, because a satellite that stands still needs none of it.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import local_axes, verticals

if TYPE_CHECKING:
    from skyfield.timelib import Time

DAY_S = 86400.0
_MIDNIGHT = datetime(2000, 1, 1, tzinfo=UTC)
_MIDNIGHT_JD = 2451544.5


def julian_dates(start: datetime, time_s: Floats) -> tuple[Floats, Floats]:
    """Return the whole and the fractional UTC Julian dates. One float would hold only 40 µs, or 0.3 m."""
    days, rest = divmod(start - _MIDNIGHT, timedelta(days=1))
    whole = np.full(time_s.shape, _MIDNIGHT_JD + days)
    fraction = (rest.total_seconds() + time_s) / DAY_S
    return whole, fraction


@dataclass(frozen=True)
class Observer:
    """A site on the WGS84 ellipsoid, and the instant from which its seconds count.

    Skyfield's `TEME` and `itrs` frames differ by one turn about the pole, through its `theta_GMST1982`. That
    turn is made directly: the way through the celestial frame computes a slow nutation, which then cancels.
    Polar motion, refraction, light time and any change of UT1 − UTC after `start` are left out.
    """

    site_deg: tuple[float, float]
    start: datetime
    ut1_minus_utc_s: float

    @classmethod
    def at(cls, site_deg: tuple[float, float], start: datetime) -> "Observer":
        """Return the observer at a latitude and longitude, with UT1 from skyfield's builtin tables."""
        return cls(site_deg, start, float(_skyfield_time(start).dut1))

    def sidereal_angle_rad(self, time_s: Floats) -> Floats:
        """Return the angle from TEME's x axis to the Greenwich meridian at each time."""
        from skyfield.sgp4lib import theta_GMST1982

        angle_rad: Floats
        angle_rad, _ = theta_GMST1982(*julian_dates(self.start, time_s + self.ut1_minus_utc_s))
        return angle_rad

    def position_km(self, time_s: Floats, teme_km: Floats) -> Floats:
        """Return (..., n, 3) TEME positions at (n,) times as east, north and up from the site."""
        return self._along_site_axes(time_s, teme_km) - self.origin_km

    def states(
        self, time_s: Floats, teme_km: Floats, teme_km_s: Floats, *, over_ground: bool
    ) -> tuple[Floats, Floats]:
        """Return (n, 3) positions from the site and velocities, both as east, north and up.

        The velocities are relative to the ground if `over_ground`, and otherwise inertial.
        """
        from skyfield.constants import ANGVEL

        if over_ground:
            teme_km_s = teme_km_s - np.cross([0.0, 0.0, ANGVEL], teme_km)
        from_centre_km, velocity_km_s = self._along_site_axes(time_s, np.array([teme_km, teme_km_s]))
        return from_centre_km - self.origin_km, velocity_km_s

    def ground(self, coordinates_deg: Floats) -> tuple[Floats, Floats]:
        """Return (n, 2) latitudes and longitudes as (n, 3) points from the site, and the vertical at each."""
        from skyfield.toposlib import wgs84

        itrs_km = wgs84.latlon(*coordinates_deg.T).itrs_xyz.km
        return itrs_km.T @ self._axes.T - self.origin_km, verticals(coordinates_deg) @ self._axes.T

    def _along_site_axes(self, time_s: Floats, teme: Floats) -> Floats:
        """Return (..., n, 3) TEME vectors at (n,) times as east, north and up."""
        from skyfield.functions import mxm, rot_z

        teme_to_itrs = rot_z(-self.sidereal_angle_rad(time_s))
        teme_to_site = mxm(self._axes, teme_to_itrs)
        turned: Floats = np.einsum("ijn,...nj->...ni", teme_to_site, teme)
        return turned

    @cached_property
    def _axes(self) -> Floats:
        return local_axes(*self.site_deg)

    @cached_property
    def origin_km(self) -> Floats:
        """The site from the Earth's centre, along its own axes."""
        from skyfield.toposlib import wgs84

        itrs_km: Floats = wgs84.latlon(*self.site_deg).itrs_xyz.km
        return self._axes @ itrs_km


def height_km(teme_km: Floats) -> float:
    """Return the height of one (3,) position above the WGS84 ellipsoid."""
    from skyfield.toposlib import ITRSPosition, wgs84
    from skyfield.units import Distance

    # A turn about the pole changes no height, so TEME can stand in for the Earth-fixed frame.
    position = ITRSPosition(Distance(km=teme_km)).at(_any_time())
    return float(wgs84.height_of(position).km)


@cache
def _any_time() -> "Time":
    """Return the same time at every call, so that skyfield works out its nutation only once."""
    return _skyfield_time(_MIDNIGHT)


def _skyfield_time(moment: datetime) -> "Time":
    from skyfield.api import load

    return load.timescale(builtin=True).from_datetime(moment)
