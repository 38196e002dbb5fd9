"""The elevations of many satellites at once, and which of their element sets can be believed.

SGP4 often gives a finite, absurd position and no error code.
"""

import functools
import logging
import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from sgp4.api import Satrec, SatrecArray

from beamhop.arrays import Bools, Floats, Ints
from beamhop.errors import InputError, listed
from beamhop.geometry.earth import look_angles_deg
from beamhop.orbit.elements import EQUATOR_KM, Elements
from beamhop.orbit.observer import Observer, julian_dates

_EARLIER = "For a whole run, use newer elements or an earlier orbit.start"
_log = logging.getLogger(__name__)
STALE_DAYS = 14
FLOOR_KM = EQUATOR_KM + 100  # from the Earth's centre; nothing completes an orbit below it
_MOON_REVOLUTIONS_PER_DAY = 1 / 27.3
_SHARES: Floats = np.linspace(0.0, 1.0, 12)
_STEP_S = 60.0
_DECAYED = 6  # SGP4's error code


class Sky:
    """Satellites, picked by their index. One whose position is absurd is put far below the site.

    One that decays within `duration_s` stays there, though SGP4 would lift it into orbit again.
    """

    def __init__(self, satellites: Sequence[Elements], observer: Observer, duration_s: float = 0.0) -> None:
        self.satellites = satellites
        self.observer = observer
        self._propagators = [satellite.propagator() for satellite in satellites]
        self._ceiling_km = np.array([ceiling_km(satellite) for satellite in satellites])
        self.lifetimes_s = np.full(len(satellites), math.inf)
        codes, teme_km, _ = SatrecArray(self._propagators).sgp4(
            *julian_dates(observer.start, duration_s * _SHARES)
        )
        for index in np.flatnonzero(
            ~in_orbit(codes, teme_km, self._ceiling_km[:, None]).all(axis=1)
        ).tolist():
            self.lifetimes_s[index] = lifetime_s(
                satellites[index], self._propagators[index], observer.start, duration_s
            )

    def warn_of_decays(self, until_s: float) -> None:
        """Log one warning that names the satellites that decay by `until_s`, if there are any."""
        decays = []
        for index in np.flatnonzero(self.lifetimes_s <= until_s).tolist():
            moment = self.observer.start + timedelta(seconds=self.lifetimes_s[index])
            decays.append(f"{self.satellites[index].name} at about {moment:%Y-%m-%d %H:%M} UTC")
        if len(decays) == 1:
            _log.warning("A satellite decays, and has no passes afterwards: %s. %s", decays[0], _EARLIER)
        elif decays:
            _log.warning(
                "%d satellites decay, and have no passes afterwards: %s. %s",
                len(decays),
                listed(decays),
                _EARLIER,
            )

    def positions_km(self, indices: Ints, time_s: Floats) -> Floats:
        """Return (satellites, times, 3) east, north and up from the site: each satellite at every time."""
        chosen = SatrecArray([self._propagators[index] for index in indices])
        codes, teme_km, _ = chosen.sgp4(*julian_dates(self.observer.start, time_s))
        return self._seen_km(time_s, codes, teme_km, indices[:, None])

    def elevations_deg(self, indices: Ints, time_s: Floats) -> Floats:
        """Return the (n,) elevations of n satellites, each at its own time."""
        whole, fraction = julian_dates(self.observer.start, time_s)
        codes = []
        teme_km = []
        for index, day, part in zip(indices.tolist(), whole.tolist(), fraction.tolist(), strict=True):
            code, position_km, _ = self._propagators[index].sgp4(day, part)
            codes.append(code)
            teme_km.append(position_km)
        seen_km = self._seen_km(time_s, np.array(codes), np.array(teme_km).reshape(-1, 3), indices)
        elevation_deg, _ = look_angles_deg(seen_km)
        return elevation_deg

    def elevation_table_deg(self, indices: Ints, time_s: Floats) -> Floats:
        """Return the (satellites, times) elevations of each satellite at every time."""
        elevation_deg, _ = look_angles_deg(self.positions_km(indices, time_s))
        return elevation_deg

    def _seen_km(self, time_s: Floats, codes: Ints, teme_km: Floats, indices: Ints) -> Floats:
        flying = in_orbit(codes, teme_km, self._ceiling_km[indices]) & (time_s <= self.lifetimes_s[indices])
        position_km = self.observer.position_km(time_s, teme_km)
        position_km[~flying] = (0, 0, -FLOOR_KM)
        return position_km


def median_epoch(satellites: Sequence[Elements]) -> datetime:
    """Return the middle one of the satellites' epochs, or the earlier of the two in the middle."""
    return sorted(satellite.epoch for satellite in satellites)[(len(satellites) - 1) // 2]


def usable(satellites: Sequence[Elements], start: datetime, duration_s: float) -> list[Elements]:
    """Return those that are `plausible`, with a warning if the window reaches far from their epochs."""
    kept = plausible(satellites, start)
    end = start + timedelta(seconds=duration_s)
    ages_days = [max(abs(start - each.epoch), abs(end - each.epoch)) / timedelta(days=1) for each in kept]
    stale = [(age, each.name) for age, each in zip(ages_days, kept, strict=True) if age > STALE_DAYS]
    if stale:
        oldest_first = [
            f"{name} ({age:.0f} days from its epoch)" for age, name in sorted(stale, reverse=True)
        ]
        _log.warning(
            "Stale elements for %s: %s. Passes may be far off; use other elements, "
            "or stay within %d days of %s",
            _share(len(stale), len(kept)),
            listed(oldest_first),
            STALE_DAYS,
            f"{median_epoch(kept):%Y-%m-%d}",
        )
    return kept


def plausible(satellites: Sequence[Elements], start: datetime) -> list[Elements]:
    """Return those that stay in orbit from their epoch to `start`. One warning names the others."""
    if not satellites:
        raise InputError("there are no satellites; give at least one")
    kept = []
    skipped = []
    for satellite in satellites:
        if fault := _fault(satellite, start):
            skipped.append(f"{satellite.name} ({fault})")
        else:
            kept.append(satellite)
    if not kept:
        epoch = median_epoch(satellites)
        remedy = "use elements of a satellite in orbit"
        if abs(start - epoch) > timedelta(hours=1):
            remedy = f"use newer elements, or an orbit.start near their epoch, {epoch:%Y-%m-%d %H:%M}"
        raise InputError(f"no satellite is usable at {start:%Y-%m-%d %H:%M} UTC: {listed(skipped)}; {remedy}")
    if skipped:
        message = "Skipped %s: %s. To fly them, use other elements"
        _log.warning(message, _share(len(skipped), len(satellites)), listed(skipped))
    return kept


def lifetime_s(satellite: Elements, propagator: Satrec, start: datetime, duration_s: float) -> float:
    """Return the time of the last whole minute in orbit, or infinity if the satellite outlasts the window."""

    def lost(time_s: Floats) -> Bools:
        codes, teme_km, _ = propagator.sgp4_array(*julian_dates(start, time_s))
        return ~in_orbit(codes, teme_km, ceiling_km(satellite))

    coarse_s = duration_s * _SHARES
    lost_s = coarse_s[lost(coarse_s)]
    if not len(lost_s):
        return math.inf
    fine_s = np.append(np.arange(0.0, lost_s[0], _STEP_S), lost_s[0])
    first_lost = int(lost(fine_s).argmax())
    return float(fine_s[max(first_lost - 1, 0)])


def in_orbit(codes: Ints, teme_km: Floats, highest_km: Floats | float) -> Bools:
    """Return which of SGP4's (..., 3) positions can be believed, given their error codes."""
    radius_km = np.linalg.norm(teme_km, axis=-1)
    believed: Bools = (codes == 0) & (radius_km > FLOOR_KM) & (radius_km < highest_km)
    return believed


def ceiling_km(satellite: Elements) -> float:
    """Return a distance from the Earth's centre that no real perturbation takes the satellite to."""
    return 1.1 * satellite.semi_major_axis_km * (1 + satellite.eccentricity)


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} satellites" if total > 1 else "the satellite"


def _fault(satellite: Elements, start: datetime) -> str | None:
    """Return why the satellite cannot be used at `start`, or None if it can."""
    if not (satellite.revolutions_per_day > _MOON_REVOLUTIONS_PER_DAY and 0 <= satellite.eccentricity < 1):
        return "not an orbit of the Earth"
    if satellite.semi_major_axis_km * (1 - satellite.eccentricity) < FLOOR_KM:
        return "decayed"
    # Look at the way from the epoch too: long after a decay, SGP4's drag series lifts the orbit up again.
    codes, teme_km, _ = satellite.propagator().sgp4_array(*_dates_between(start, satellite.epoch))
    radius_km = np.sqrt((teme_km**2).sum(axis=1))
    if (radius_km < FLOOR_KM).any() or (codes == _DECAYED).any():
        return "decayed"
    if codes.any():
        return f"SGP4 error {codes.max()}"
    return None if (radius_km < ceiling_km(satellite)).all() else "implausible position"


@functools.lru_cache(maxsize=1)  # the satellites of a shell share their epoch
def _dates_between(start: datetime, end: datetime) -> tuple[Floats, Floats]:
    return julian_dates(start, (end - start).total_seconds() * _SHARES)
