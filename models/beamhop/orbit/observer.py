"""From SGP4's frame and clock to those of a site on the ground."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.earth import local_axes

DAY_S = 86400.0
_WGS84_KM = 6378.137
_WGS84_E2 = 6.69437999014e-3  # the square of the ellipsoid's eccentricity
SPIN_RAD_S = 7.2921158553e-5
_MIDNIGHT, _MIDNIGHT_JD = datetime(2000, 1, 1, tzinfo=UTC), 2451544.5


def julian_dates(start: datetime, time_s: Floats) -> tuple[Floats, Floats]:
    """Whole and fractional UTC Julian dates, apart: one float would hold only 40 µs, or 0.3 m."""
    days, rest = divmod(start - _MIDNIGHT, timedelta(days=1))
    return np.full(time_s.shape, _MIDNIGHT_JD + days), (rest.total_seconds() + time_s) / DAY_S


@dataclass(frozen=True)
class Observer:
    """A site on the WGS84 ellipsoid, and the instant from which its seconds count.

    TEME turns into the Earth-fixed frame by the sidereal angle of 1982 (AIAA 2006-6753, appendix C), as in
    skyfield. Left out: polar motion, refraction, light time, and any change of UT1 − UTC after `start`.
    """

    site_deg: tuple[float, float]
    start: datetime
    ut1_minus_utc_s: float

    @classmethod
    def at(cls, site_deg: tuple[float, float], start: datetime) -> "Observer":
        from skyfield.api import load

        return cls(site_deg, start, float(load.timescale(builtin=True).from_datetime(start).dut1))

    def sidereal_angle_rad(self, time_s: Floats) -> Floats:
        whole, fraction = julian_dates(self.start, time_s + self.ut1_minus_utc_s)
        centuries = (whole - 2451545.0 + fraction) / 36525
        angle_s = 67310.54841 + (8640184.812866 + (0.093104 - 6.2e-6 * centuries) * centuries) * centuries
        return (0.5 + fraction + angle_s / DAY_S) % 1.0 * math.tau

    def position_km(self, time_s: Floats, teme_km: Floats) -> Floats:
        """(..., n, 3) TEME positions at (n,) times as east, north and up from the site."""
        return _turned(teme_km, self.sidereal_angle_rad(time_s)) @ self._axes.T - self._origin_km

    def states(
        self, time_s: Floats, teme_km: Floats, teme_km_s: Floats, *, over_ground: bool
    ) -> tuple[Floats, Floats]:
        """Return (n, 3) positions from the site and velocities, both as east, north and up.

        The velocities are relative to the ground if `over_ground`, and otherwise inertial.
        """
        both = np.array([teme_km, teme_km_s])
        if over_ground:
            both[1, :, 0] += SPIN_RAD_S * teme_km[:, 1]
            both[1, :, 1] -= SPIN_RAD_S * teme_km[:, 0]
        position_km, velocity_km_s = _turned(both, self.sidereal_angle_rad(time_s)) @ self._axes.T
        return position_km - self._origin_km, velocity_km_s

    @cached_property
    def _axes(self) -> Floats:
        return local_axes(*self.site_deg)

    @cached_property
    def _origin_km(self) -> Floats:
        """The site from the Earth's centre, along its own axes."""
        sin, cos = math.sin(math.radians(self.site_deg[0])), math.cos(math.radians(self.site_deg[0]))
        root = math.sqrt(1 - _WGS84_E2 * sin**2)
        return np.array([0.0, -_WGS84_KM * _WGS84_E2 * sin * cos / root, _WGS84_KM * root])


def height_km(teme_km: Floats) -> float:
    """The height of one (3,) position above the WGS84 ellipsoid."""
    across, z = math.hypot(teme_km[0], teme_km[1]), float(teme_km[2])
    latitude = math.atan2(z, across)
    for _ in range(3):
        root = math.sqrt(1 - _WGS84_E2 * math.sin(latitude) ** 2)
        latitude = math.atan2(z + _WGS84_KM * _WGS84_E2 * math.sin(latitude) / root, across)
    return across * math.cos(latitude) + z * math.sin(latitude) - _WGS84_KM * root


def _turned(vectors: Floats, angle_rad: Floats) -> Floats:
    sin, cos = np.sin(angle_rad), np.cos(angle_rad)
    turned = vectors.copy()
    turned[..., 0] = cos * vectors[..., 0] + sin * vectors[..., 1]
    turned[..., 1] = cos * vectors[..., 1] - sin * vectors[..., 0]
    return turned
