"""The satellites among which cells choose: which of them each cell sees, and for how long."""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.earth import (
    CENTRE_KM,
    EARTH_RADIUS_KM,
    easts,
    local_axes,
    to_coordinates_deg,
    to_space_km,
)
from beamhop.orbit.elements import FASTEST_KM_S
from beamhop.orbit.exclusion import Exclusion
from beamhop.orbit.observer import DAY_S, Observer
from beamhop.orbit.sky import Sky
from beamhop.orbit.sun import Sunlight
from beamhop.orbit.track import Sgp4Track, Track

_BLOCK_S = 30  # for which the satellites near the region are picked out at once
_STEPS_AHEAD = 128
_STEPS_A_REVOLUTION = 1024


class Fleet(Protocol):
    """Satellites, picked by their index."""

    observer: Observer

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

    def __init__(self, track: Track, observer: Observer) -> None:
        self.observer = observer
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


class View(NamedTuple):
    """The satellites that any cell has in view in one second."""

    indices: Ints  # in the fleet
    positions_km: Floats  # (satellite, 3)
    elevation_deg: Floats  # (cell, satellite)
    in_view: Bools  # (cell, satellite): above the mask, and outside the exclusion
    excluded: Bools | None  # the cells that the exclusion leaves none in view; None without one


class Visibility:
    """A fleet as seen from the centres of the cells, which are (cell, 2) places."""

    def __init__(
        self, fleet: Fleet, centres_km: Floats, mask_deg: float, exclusion: Exclusion | None = None
    ) -> None:
        self.mask_deg = mask_deg
        self.exclusion = exclusion
        self._fleet = fleet
        self._centres_km = centres_km
        self._points_km, self._ups = fleet.ground(centres_km)
        self._sunlight = Sunlight(fleet.observer)
        self._region_rad = float(np.linalg.norm(centres_km, axis=1).max() / EARTH_RADIUS_KM)
        self._block = -1
        self._near: Ints = np.empty(0, np.int64)
        self._positions_km = np.empty((0, _BLOCK_S + 1, 3))
        self._set_s: dict[int, Floats] = {}  # for each cell; NaN where that has not been looked for

    def at(self, second: int) -> View:
        """Return what the cells see on a whole second."""
        block, within = divmod(second, _BLOCK_S)
        self._enter(block)
        positions_km = self._positions_km[:, within]
        elevation_deg = self._elevation_deg(positions_km)
        in_view = above = elevation_deg >= self.mask_deg
        excluded = None
        if self.exclusion:
            in_view = self.exclusion.allowed(second, self._positions_km[:, within : within + 2], above)
            excluded = np.asarray(above.any(axis=0) & ~in_view.any(axis=0))
        seen = in_view.any(axis=1)
        return View(self._near[seen], positions_km[seen], elevation_deg[seen].T, in_view[seen].T, excluded)

    def most_in_view(self, second: int) -> int:
        """Return for how many satellites `at` works out elevations. This itself takes little memory."""
        self._enter(second // _BLOCK_S)
        return len(self._near)

    def azimuth_deg(self, view: View) -> Floats:
        """Return the azimuth of each (cell, satellite), clockwise from the cell's own north."""
        east_km, north_km = (
            axes @ view.positions_km.T - (axes * self._points_km).sum(axis=1, keepdims=True)
            for axes in (self._easts, np.cross(self._ups, self._easts))
        )
        azimuth_deg: Floats = np.degrees(np.arctan2(east_km, north_km)) % 360
        return azimuth_deg

    def sunlit(self, second: int, view: View) -> Bools:
        """Return whether each satellite is outside the Earth's shadow."""
        sunlit: Bools = self._sunlight.falls_on(np.array([float(second)]), view.positions_km[None])[0]
        return sunlit

    def time_left_s(self, second: int, view: View) -> Floats:
        """Return how long each (cell, satellite) stays in view: 0 if it is not, ∞ past a revolution."""
        left_s = np.zeros(view.in_view.shape)
        for column, satellite in enumerate(view.indices.tolist()):
            in_view = view.in_view[:, column]
            if satellite not in self._set_s or not (self._set_s[satellite][in_view] >= second - 1).all():
                self._set_s[satellite] = self._next_set_s(satellite, second, in_view)
            left_s[in_view, column] = np.maximum(self._set_s[satellite][in_view] - second, 0)
        return left_s

    @cached_property
    def _easts(self) -> Floats:
        """The unit vector that points east at each cell."""
        site_deg = self._fleet.observer.site_deg
        return easts(to_coordinates_deg(self._centres_km, site_deg)) @ local_axes(*site_deg).T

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
        time_s = block * _BLOCK_S + np.arange(_BLOCK_S + 1, dtype=np.float64)
        middle_km = self._fleet.positions_km(np.arange(len(self._fleet)), time_s[[_BLOCK_S // 2]])[:, 0]
        east, north, up = (middle_km - CENTRE_KM).T
        motion_km = FASTEST_KM_S * _BLOCK_S / 2
        radius_km = np.maximum(np.sqrt(east**2 + north**2 + up**2) + motion_km, EARTH_RADIUS_KM)
        mask_rad = np.radians(self.mask_deg)
        reach_rad = np.arccos(EARTH_RADIUS_KM * np.cos(mask_rad) / radius_km) - mask_rad
        limit_rad = self._region_rad + reach_rad + motion_km / EARTH_RADIUS_KM
        self._block = block
        self._near = np.flatnonzero(np.arctan2(np.hypot(east, north), up) <= limit_rad)
        self._positions_km = np.empty((0, _BLOCK_S + 1, 3))
        if len(self._near):
            self._positions_km = self._fleet.positions_km(self._near, time_s)
        self._set_s = {key: set_s for key, set_s in self._set_s.items() if key in self._near}

    def _next_set_s(self, satellite: int, second: int, in_view: Bools) -> Floats:
        """Return when a satellite next sets or enters the exclusion at each cell.

        It is followed until it has for those in view.
        """
        step_s = self._fleet.period_s(satellite) / _STEPS_A_REVOLUTION
        if np.isinf(step_s):
            return np.full(len(in_view), np.inf)
        set_s: Floats = np.full(len(in_view), np.nan)
        for first in range(0, _STEPS_A_REVOLUTION, _STEPS_AHEAD):
            time_s = second + step_s * np.arange(first, first + _STEPS_AHEAD + 1)
            positions_km = self._fleet.positions_km(np.array([satellite]), time_s)[0]
            over_deg = self._elevation_deg(positions_km) - self.mask_deg
            set_s = np.fmin(set_s, _first_fall_s(time_s, step_s, over_deg[:-1], over_deg[1:]))
            if self.exclusion:
                above = over_deg >= 0
                count = np.flatnonzero(above.any(axis=1)).max(initial=0) + 2  # the rest is under the mask
                clearances_deg = self.exclusion.clearances_deg(positions_km[:count], above[:count])
                set_s = np.fmin(set_s, _first_fall_s(time_s, step_s, *clearances_deg))
            if not np.isnan(set_s[in_view]).any():
                return set_s
        return np.where(in_view & np.isnan(set_s), np.inf, set_s)


def _first_fall_s(time_s: Floats, step_s: float, before_deg: Floats, after_deg: Floats) -> Floats:
    """Return when each cell's angle first falls below 0, or NaN, given its ends in each (step, cell)."""
    falls = (before_deg >= 0) & (after_deg < 0)
    cells = np.flatnonzero(falls.any(axis=0))
    steps = falls.argmax(axis=0)[cells]
    before_deg = before_deg[steps, cells]
    after_deg = after_deg[steps, cells]
    fall_s = np.full(falls.shape[1], np.nan)
    fall_s[cells] = time_s[steps] + step_s * before_deg / (before_deg - after_deg)
    return fall_s
