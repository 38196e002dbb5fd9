"""A satellite's motion as the site sees it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.orbit.elements import EARTH_MU_KM3_S2, Elements
from beamhop.orbit.observer import SPIN_RAD_S, Observer, julian_dates

# A Satrec cannot be pickled, so it is kept outside the track.
_propagator = lru_cache(maxsize=16)(Elements.propagator)
_BRISK_RAD_S = 1.5 * SPIN_RAD_S  # circular orbits turn faster up to 25,800 km


class Track(Protocol):
    @property
    def name(self) -> str: ...

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """(n, 3) position_km and velocity_km_s at (n,) seconds from the plan's start.

        Both are east, north and up. The origin is the site. The velocity gives the array its heading: it is
        relative to the ground, or inertial for a satellite whose ground track can stall.
        """
        ...


@dataclass(frozen=True)
class FixedTrack:
    """A satellite that stands west of the site, above the spherical ground, and faces east.

    Its range is √((R + h)² − R²cos²ε) − R sin ε. Its velocity, that of a circular orbit, only gives the
    heading.
    """

    altitude_km: float
    elevation_deg: float

    @property
    def name(self) -> str:
        return "fixed"

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        sin, cos = math.sin(math.radians(self.elevation_deg)), math.cos(math.radians(self.elevation_deg))
        radius_km = EARTH_RADIUS_KM + self.altitude_km
        range_km = math.sqrt(radius_km**2 - (EARTH_RADIUS_KM * cos) ** 2) - EARTH_RADIUS_KM * sin
        east_km, up_km = -range_km * cos, range_km * sin
        rate_rad_s = math.sqrt(EARTH_MU_KM3_S2 / radius_km**3)
        velocity_km_s = [rate_rad_s * (up_km + EARTH_RADIUS_KM), 0.0, -rate_rad_s * east_km]
        shape = (len(time_s), 3)
        return np.full(shape, [east_km, 0.0, up_km]), np.full(shape, velocity_km_s)


@dataclass(frozen=True)
class Sgp4Track:
    """A satellite that SGP4 moves. `Observer` says what the change of frame leaves out."""

    satellite: Elements
    observer: Observer

    @property
    def name(self) -> str:
        return self.satellite.name

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        dates = julian_dates(self.observer.start, time_s)
        codes, teme_km, teme_km_s = _propagator(self.satellite).sgp4_array(*dates)
        if codes.any():
            raise InputError(
                f"SGP4 cannot follow {self.name} (error {codes.max()}) to {time_s[codes.argmax()]:.0f} s "
                "into the run; use newer elements, or an orbit.start nearer to their epoch"
            )
        return self.observer.states(time_s, teme_km, teme_km_s, over_ground=_outruns_earth(self.satellite))


def _outruns_earth(satellite: Elements) -> bool:
    """Return whether the satellite turns well faster than the Earth, even at its apogee.

    If not, its ground track can stall or loop, and an array that followed it would spin. The choice holds for
    the whole orbit, so that the heading never jumps.
    """
    mean_rad_s = satellite.revolutions_per_day * math.tau / 86400
    eccentricity = satellite.eccentricity
    apogee_rad_s = mean_rad_s * math.sqrt(1 - eccentricity**2) / (1 + eccentricity) ** 2
    return apogee_rad_s > _BRISK_RAD_S
