"""The satellites among which cells choose: which of them each cell sees, and for how long."""

from typing import Protocol

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM, to_coordinates_deg, to_space_km
from beamhop.orbit.elements import FASTEST_KM_S
from beamhop.orbit.observer import DAY_S
from beamhop.orbit.sky import Sky
from beamhop.orbit.track import Sgp4Track, Track

_BLOCK_S = 30  # for which the satellites near the region are picked out at once
_STEPS_AHEAD = 128
_STEPS_A_REVOLUTION = 1024


class Fleet(Protocol):
    """Satellites, picked by their index."""

    def __len__(self) -> int: ...

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellite, time, 3) east, north and up from the site."""
        ...

    def period_s(self, index: int) -> float:
        """Return the time of one revolution."""
        ...

    def track(self, index: int) -> Track:
        """Return one satellite's motion."""
        ...

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return (n, 2) places as (n, 3) points, and the unit vector that points up at each."""
        ...


class OrbitingFleet(Sky):
    """Satellites that SGP4 moves."""

    def __len__(self) -> int:
        return len(self.satellites)

    def period_s(self, index: int) -> float:
        """Return the time of one revolution."""
        return DAY_S / self.satellites[index].revolutions_per_day

    def track(self, index: int) -> Track:
        """Return one satellite's motion."""
        return Sgp4Track(self.satellites[index], self.observer)

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return the places on the ellipsoid. Over a country, the sphere errs by half a degree."""
        return self.observer.ground(to_coordinates_deg(places_km, self.observer.site_deg))


class LoneFleet:
    """One satellite, whose track is given."""

    def __init__(self, track: Track) -> None:
        self._track = track

    def __len__(self) -> int:
        return 1

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellite, time, 3) east, north and up from the site."""
        return np.tile(self._track.states(time_s)[0], (len(indices), 1, 1))

    def period_s(self, index: int) -> float:
        """Return a low orbit's period, which only sets how far ahead the satellite is followed."""
        return 6000.0

    def track(self, index: int) -> Track:
        """Return the satellite's motion."""
        return self._track

    def ground(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Return the places on the sphere, over which a satellite that stands still is defined."""
        points_km = to_space_km(places_km)
        return points_km, (points_km - CENTRE_KM) / EARTH_RADIUS_KM


class Visibility:
    """A fleet as seen from the centres of the cells, which are (cell, 2) places."""

    def __init__(self, fleet: Fleet, centres_km: Floats, mask_deg: float) -> None:
        self.mask_deg = mask_deg
        self._fleet = fleet
        self._points_km, self._ups = fleet.ground(centres_km)
        self._region_rad = float(np.linalg.norm(centres_km, axis=1).max() / EARTH_RADIUS_KM)
        self._block = -1
        self._near: Ints = np.empty(0, np.int64)
        self._positions_km = np.empty((0, _BLOCK_S, 3))
        self._set_s: dict[int, Floats] = {}  # for each cell; NaN where that has not been looked for

    def at(self, second: int) -> tuple[Ints, Floats]:
        """Return the satellites above the mask at any cell, and their (cell, satellite) elevations."""
        self._enter(second // _BLOCK_S)
        elevation_deg = self._elevation_deg(self._positions_km[:, second % _BLOCK_S])
        seen = (elevation_deg >= self.mask_deg).any(axis=1)
        return self._near[seen], elevation_deg[seen].T

    def most_in_view(self, second: int) -> int:
        """Return for how many satellites `at` works out elevations. This itself takes little memory."""
        self._enter(second // _BLOCK_S)
        return len(self._near)

    def time_left_s(self, second: int, satellites: Ints, elevation_deg: Floats) -> Floats:
        """Return how long each (cell, satellite) stays in view: 0 if it is not, ∞ past a revolution."""
        left_s = np.zeros(elevation_deg.shape)
        for column, satellite in enumerate(satellites.tolist()):
            in_view = elevation_deg[:, column] >= self.mask_deg
            if satellite not in self._set_s or not (self._set_s[satellite][in_view] >= second - 1).all():
                self._set_s[satellite] = self._next_set_s(satellite, second, in_view)
            left_s[in_view, column] = np.maximum(self._set_s[satellite][in_view] - second, 0)
        return left_s

    def _elevation_deg(self, positions_km: Floats) -> Floats:
        """Return the elevation of each (position, cell)."""
        points_km = self._points_km
        height_km = positions_km @ self._ups.T - (points_km * self._ups).sum(axis=1)
        range_km = np.sqrt(sum((positions_km[:, None, axis] - points_km[:, axis]) ** 2 for axis in range(3)))
        elevation_deg: Floats = np.degrees(np.arcsin(np.clip(height_km / range_km, -1, 1)))
        return elevation_deg

    def _enter(self, block: int) -> None:
        """Pick out the satellites that could be seen from the region within this block."""
        if block == self._block:
            return
        time_s = block * _BLOCK_S + np.arange(_BLOCK_S, dtype=np.float64)
        middle_km = self._fleet.positions_km(np.arange(len(self._fleet)), time_s[[_BLOCK_S // 2]])[:, 0]
        east, north, up = (middle_km - CENTRE_KM).T
        motion_km = FASTEST_KM_S * _BLOCK_S / 2
        radius_km = np.maximum(np.sqrt(east**2 + north**2 + up**2) + motion_km, EARTH_RADIUS_KM)
        mask_rad = np.radians(self.mask_deg)
        reach_rad = np.arccos(EARTH_RADIUS_KM * np.cos(mask_rad) / radius_km) - mask_rad
        limit_rad = self._region_rad + reach_rad + motion_km / EARTH_RADIUS_KM
        self._block = block
        self._near = np.flatnonzero(np.arctan2(np.hypot(east, north), up) <= limit_rad)
        self._positions_km = np.empty((0, _BLOCK_S, 3))
        if len(self._near):
            self._positions_km = self._fleet.positions_km(self._near, time_s)
        self._set_s = {key: set_s for key, set_s in self._set_s.items() if key in self._near}

    def _next_set_s(self, satellite: int, second: int, in_view: Bools) -> Floats:
        """Return when a satellite next sets at each cell. It is followed until it has for those in view."""
        step_s = self._fleet.period_s(satellite) / _STEPS_A_REVOLUTION
        set_s = np.full(len(in_view), np.nan)
        cells = np.arange(len(in_view))
        for first in range(0, _STEPS_A_REVOLUTION, _STEPS_AHEAD):
            time_s = second + step_s * np.arange(first, first + _STEPS_AHEAD + 1)
            positions_km = self._fleet.positions_km(np.array([satellite]), time_s)[0]
            over_deg = self._elevation_deg(positions_km) - self.mask_deg
            sets = (over_deg[:-1] >= 0) & (over_deg[1:] < 0)
            step = sets.argmax(axis=0)
            found = sets.any(axis=0) & np.isnan(set_s)
            before_deg = over_deg[step, cells][found]
            after_deg = over_deg[step + 1, cells][found]
            set_s[found] = time_s[step[found]] + step_s * before_deg / (before_deg - after_deg)
            if not np.isnan(set_s[in_view]).any():
                return set_s
        return np.where(in_view & np.isnan(set_s), np.inf, set_s)
