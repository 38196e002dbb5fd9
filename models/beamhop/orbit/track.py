"""A satellite's motion as the site sees it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.errors import InputError
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.orbit.elements import EARTH_MU_KM3_S2, Elements
from beamhop.orbit.observer import DAY_S, Observer, julian_dates

# A Satrec cannot be pickled, so it is kept outside the track.
_propagator = lru_cache(maxsize=16)(Elements.propagator)
_SIDEREAL_DAY_S = 86164.0905
_BRISK_RAD_S = 1.5 * math.tau / _SIDEREAL_DAY_S  # circular orbits turn faster up to 25,800 km
_CHUNK_S = 256
KNOTS_S = np.array([-1, 0, 1, 2])  # from the last whole second
# Column k holds the coefficients of the cubic that is 1 at knot k and 0 at the others, highest power first.
# It stands in for scipy.interpolate, which takes half a second to import.
_LAGRANGE = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-2, -3, 6, -1], [0, 6, 0, 0]]) / 6


class Track(Protocol):
    """Where one satellite is, and how it moves, at any time of a plan."""

    @property
    def name(self) -> str:
        """The satellite's name."""
        ...

    @property
    def identity(self) -> str:
        """Text that tells the satellite from all others, even those of the same name."""
        ...

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the (n, 3) position_km and velocity_km_s at (n,) seconds from the plan's start.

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
        """The name that stands for this satellite in the results."""
        return "fixed"

    @property
    def identity(self) -> str:
        """The name, since there is no other satellite."""
        return self.name

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the same position and velocity for every time, as `Track.states` lays them out."""
        sin = math.sin(math.radians(self.elevation_deg))
        cos = math.cos(math.radians(self.elevation_deg))
        radius_km = EARTH_RADIUS_KM + self.altitude_km
        range_km = math.sqrt(radius_km**2 - (EARTH_RADIUS_KM * cos) ** 2) - EARTH_RADIUS_KM * sin
        east_km = -range_km * cos
        up_km = range_km * sin
        rate_rad_s = math.sqrt(EARTH_MU_KM3_S2 / radius_km**3)
        velocity_km_s = [rate_rad_s * (up_km + EARTH_RADIUS_KM), 0.0, -rate_rad_s * east_km]
        shape = (len(time_s), 3)
        return np.full(shape, [east_km, 0.0, up_km]), np.full(shape, velocity_km_s)


@dataclass(frozen=True)
class Sgp4Track:
    """A satellite that SGP4 moves, worked out once a second and joined by cubics.

    `Observer` says what the change of frame leaves out. The track holds no samples, so it stays small.
    """

    satellite: Elements
    observer: Observer

    @property
    def name(self) -> str:
        """The satellite's name."""
        return self.satellite.name

    @property
    def identity(self) -> str:
        """The name and the catalogue number."""
        return f"{self.name} {self.satellite.number}"

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the positions and velocities, as `Track.states` does."""
        whole_s = np.floor(time_s).astype(np.int64)
        states = interpolate(_at_knots(self, whole_s), time_s - whole_s)
        if np.isnan(states).any():  # SGP4 fails at a knot, though perhaps not yet at the time itself
            lost = np.isnan(states).any(axis=1)
            states[lost], codes = _propagated(self, time_s[lost])
            if codes.any():
                raise InputError(
                    f"SGP4 cannot follow {self.name} (error {codes.max()}) to "
                    f"{time_s[lost][codes.argmax()]:.0f} s into the run; "
                    "use newer elements, or an orbit.start nearer to their epoch"
                )
        position_km = states[:, :3]
        velocity_km_s = states[:, 3:]
        return position_km, velocity_km_s


def _at_knots(track: Sgp4Track, whole_s: Ints) -> Floats:
    """Return the (n, 4, 6) states at the knots about each of (n,) whole seconds."""
    chunks, within_s = np.divmod(whole_s, _CHUNK_S)
    if len(chunks) and (chunks == chunks[0]).all():
        return _chunk(track, int(chunks[0])).take(within_s, axis=0)
    # Times that lie far apart would each cost a chunk that nobody uses again.
    seconds, rows = np.unique(whole_s, return_inverse=True)
    return _sampled(track, seconds).take(rows, axis=0)


@lru_cache(maxsize=256)  # one for each satellite in service; 12 MB, however long the run
def _chunk(track: Sgp4Track, index: int) -> Floats:
    return _sampled(track, index * _CHUNK_S + np.arange(_CHUNK_S))


def _sampled(track: Sgp4Track, whole_s: Ints) -> Floats:
    """Return what `_at_knots` does, with each knot propagated once."""
    knots_s = whole_s[:, None] + KNOTS_S
    distinct_s = np.unique(knots_s)
    states, _ = _propagated(track, distinct_s.astype(np.float64))
    at_knots: Floats = states.take(np.searchsorted(distinct_s, knots_s), axis=0)
    return at_knots


def _propagated(track: Sgp4Track, time_s: Floats) -> tuple[Floats, Ints]:
    """Return (n, 6) positions and velocities side by side, NaN where SGP4 fails, and its error codes."""
    dates = julian_dates(track.observer.start, time_s)
    codes, teme_km, teme_km_s = _propagator(track.satellite).sgp4_array(*dates)
    over_ground = _outruns_earth(track.satellite)
    states = np.hstack(track.observer.states(time_s, teme_km, teme_km_s, over_ground=over_ground))
    states[codes != 0] = np.nan
    return states, codes


def _outruns_earth(satellite: Elements) -> bool:
    """Return whether the satellite turns well faster than the Earth, even at its apogee.

    If not, its ground track can stall or loop, and an array that followed it would spin. The choice holds for
    the whole orbit, so that the heading never jumps.
    """
    mean_rad_s = satellite.revolutions_per_day * math.tau / DAY_S
    eccentricity = satellite.eccentricity
    apogee_rad_s = mean_rad_s * math.sqrt(1 - eccentricity**2) / (1 + eccentricity) ** 2
    return apogee_rad_s > _BRISK_RAD_S


def interpolate(at_knots: Floats, fraction_s: Floats) -> Floats:
    """Return (n, columns) values at (n,) fractions of a second, from the (n, 4, columns) at `KNOTS_S`."""
    weights = np.einsum("np,pk->nk", np.vander(fraction_s, len(KNOTS_S)), _LAGRANGE)
    values: Floats = (weights[:, None, :] @ at_knots).squeeze(axis=1)
    return values
