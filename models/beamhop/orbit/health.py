"""Which element sets can be believed. SGP4 often gives a finite, absurd position and no error code."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError, listed
from beamhop.orbit.elements import EQUATOR_KM, Elements
from beamhop.orbit.observer import julian_dates

STALE_DAYS = 14
FLOOR_KM = EQUATOR_KM + 100  # from the Earth's centre; nothing completes an orbit below it
_MOON_REVOLUTIONS_PER_DAY = 1 / 27.3
_SHARES: Floats = np.linspace(0.0, 1.0, 12)
_log = logging.getLogger(__name__)


def median_epoch(satellites: Sequence[Elements]) -> datetime:
    return sorted(satellite.epoch for satellite in satellites)[(len(satellites) - 1) // 2]


def usable(satellites: Sequence[Elements], start: datetime, duration_s: float) -> list[Elements]:
    """Those that are `plausible`, with a warning when their elements are stale."""
    kept = plausible(satellites, start, duration_s)
    ages_days = [abs(start - satellite.epoch) / timedelta(days=1) for satellite in kept]
    stale = [(age, each.name) for age, each in zip(ages_days, kept, strict=True) if age > STALE_DAYS]
    if stale:
        _log.warning(
            "Stale elements for %d of %d satellites: %s. Passes may be far off; use newer elements, "
            "or an orbit.start near %s",
            len(stale),
            len(kept),
            listed([f"{name} ({age:.0f} days from the start)" for age, name in sorted(stale, reverse=True)]),
            f"{median_epoch(kept):%Y-%m-%d}",
        )
    return kept


def plausible(satellites: Sequence[Elements], start: datetime, duration_s: float) -> list[Elements]:
    """Those that stay in orbit from their epoch to the end of the window. One warning names the others."""
    if not satellites:
        raise InputError("there are no satellites; give at least one")
    kept, skipped = [], []
    for satellite in satellites:
        if fault := _fault(satellite, start, duration_s):
            skipped.append(f"{satellite.name} ({fault})")
        else:
            kept.append(satellite)
    if not kept:
        raise InputError(
            f"no satellite is usable for {duration_s:g} s from {start:%Y-%m-%d %H:%M} UTC: "
            f"{listed(skipped)}; use newer elements, or an orbit.start near their epoch, "
            f"{median_epoch(satellites):%Y-%m-%d}"
        )
    if skipped:
        _log.warning("Skipped %d of %d satellites: %s", len(skipped), len(satellites), listed(skipped))
    return kept


def ceiling_km(satellite: Elements) -> float:
    """A distance from the Earth's centre that no real perturbation takes the satellite to."""
    return 1.1 * satellite.semi_major_axis_km * (1 + satellite.eccentricity)


def _fault(satellite: Elements, start: datetime, duration_s: float) -> str | None:
    if not (satellite.revolutions_per_day > _MOON_REVOLUTIONS_PER_DAY and 0 <= satellite.eccentricity < 1):
        return "not an orbit of the Earth"
    if satellite.semi_major_axis_km * (1 - satellite.eccentricity) < FLOOR_KM:
        return "decayed"
    # Look at the way from the epoch too: long after a decay, SGP4's drag series lifts the orbit up again.
    time_s = np.concatenate([(satellite.epoch - start).total_seconds() * (1 - _SHARES), duration_s * _SHARES])
    codes, teme_km, _ = satellite.propagator().sgp4_array(*julian_dates(start, time_s))
    radius_km = np.sqrt((teme_km**2).sum(axis=1))
    if (radius_km < FLOOR_KM).any() or (codes == 6).any():
        return "decayed"
    if codes.any():
        return f"SGP4 error {codes.max()}"
    return None if (radius_km < ceiling_km(satellite)).all() else "implausible position"
