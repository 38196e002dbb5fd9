"""The loss to gas, cloud, rain and scintillation after ITU-R P.618-13, as a table over elevation.

itur takes seconds and 550 MB to start, so it is only imported when a table is not in the cache.
"""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from beamhop import cache
from beamhop.arrays import Floats
from beamhop.errors import InputError

LOWEST_ELEVATION_DEG = 5.0
BAND_GHZ = (1, 55)
RAIN_REFERENCE_DEG = 45.0
_RAIN_LIMIT_PERCENT = 5.0  # of P.618's rain method
_TOLERANCE_DB = 0.004
_REMEDY = 'set atmosphere.model = "fixed" and give the loss yourself'
# The edition that itur starts with, of each recommendation in the P series that the losses rest on.
_EDITIONS = {453: 13, 618: 13, 676: 12, 835: 6, 836: 6, 837: 7, 838: 3, 839: 4, 840: 7, 1510: 1, 1511: 2}
_RANGES = {
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 360),
    "frequency_ghz": BAND_GHZ,
    "exceedance_percent": (0.001, 50),
    "terminal_diameter_m": (0, 100),
    "terminal_efficiency": (0, 1),
    "terminal_height_km": (-0.5, 9),
    "polarisation_tilt_deg": (-180, 180),
}


@dataclass(frozen=True)
class Climate:
    """A climate holds what the ITU-R models need to know of the site and the link."""

    latitude_deg: float
    longitude_deg: float
    frequency_ghz: float
    exceedance_percent: float  # the share of an average year for which the loss is exceeded
    terminal_diameter_m: float = 0.0
    terminal_efficiency: float = 0.5
    terminal_height_km: float | None = None  # above sea level; None takes it from P.1511's map
    polarisation_tilt_deg: float = 45.0  # from the horizontal; 45 stands for circular

    def cache_key(self) -> tuple["Climate", str, dict[int, int]]:
        """Return all that shapes itur's answers: the climate, its version, and the editions in force."""
        from importlib.metadata import version

        return self, version("itur"), _editions()


@dataclass(frozen=True, eq=False)
class LossTable:
    """The loss against elevation runs straight between the knots. Below 5° it is the loss at 5°."""

    knots_deg: Floats
    total_db: Floats

    def loss_db(self, elevation_deg: Floats, rain_db: float = 0.0) -> Floats:
        """Return the loss at elevations of any shape. Only a `RainTable` heeds `rain_db`."""
        return np.interp(elevation_deg, self.knots_deg, self.total_db)


@dataclass(frozen=True, eq=False)
class RainTable(LossTable):
    """A = A_gas + √((A_rain + A_cloud)² + A_scintillation²), P.618-13 section 2.5, for any rain.

    `rain_db` is the rain's loss at `RAIN_REFERENCE_DEG`. The other three stay as the climate has them.
    """

    gas_db: Floats
    cloud_db: Floats
    scintillation_db: Floats
    rain_ratio: Floats

    def loss_db(self, elevation_deg: Floats, rain_db: float = 0.0) -> Floats:
        """Return the loss at elevations of any shape, under this much rain."""
        total_db = self.gas_db + np.hypot(rain_db * self.rain_ratio + self.cloud_db, self.scintillation_db)
        return np.interp(elevation_deg, self.knots_deg, total_db)


class _Losses(NamedTuple):
    knots_deg: Floats
    gas_db: Floats
    cloud_db: Floats
    rain_db: Floats
    scintillation_db: Floats
    total_db: Floats


def fixed_table(loss_db: float) -> LossTable:
    """Return a table with the same loss at every elevation."""
    return LossTable(np.array([LOWEST_ELEVATION_DEG, 90.0]), np.full(2, float(loss_db)))


def itu_table(climate: Climate) -> LossTable:
    """Return the table of the total loss that is exceeded for the climate's share of the year."""
    losses = _losses(climate)
    return LossTable(losses.knots_deg, losses.total_db)


def rain_table(climate: Climate) -> LossTable:
    """Return the table for the rain of a `rain.RainSeries`, carried to each elevation by P.618's ratio."""
    losses = _losses(climate)
    wet = _losses(replace(climate, exceedance_percent=min(climate.exceedance_percent, _RAIN_LIMIT_PERCENT)))
    reference_db = np.interp(RAIN_REFERENCE_DEG, wet.knots_deg, wet.rain_db)
    return RainTable(
        knots_deg=losses.knots_deg,
        total_db=losses.total_db,
        gas_db=losses.gas_db,
        cloud_db=losses.cloud_db,
        scintillation_db=losses.scintillation_db,
        rain_ratio=np.interp(losses.knots_deg, wet.knots_deg, wet.rain_db) / reference_db,
    )


@contextlib.contextmanager
def itur_for(climate: Climate) -> Iterator[Any]:
    """Yield the itur package, or refuse a climate outside its range, where it may answer silently.

    Its warnings, one of them false at 90°, and its change to NumPy's error handling end with the block.
    """
    for name, (low, high) in _RANGES.items():
        value = getattr(climate, name)
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{name} = {value:g} is outside the range of the ITU-R models; "
                f"use {low:g} to {high:g}, or {_REMEDY}"
            )
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        import itur

        yield itur


def finite(values: Floats, climate: Climate) -> Floats:
    """Return the values, or refuse the NaN that itur gives where its maps have no data."""
    if not np.isfinite(values).all():
        raise InputError(
            f"the ITU-R models give no loss at latitude {climate.latitude_deg:g}°, "
            f"longitude {climate.longitude_deg:g}°; {_REMEDY}"
        )
    return values


def _editions() -> dict[int, int]:
    """Return the editions in force. A program may pick others, but not without importing itur."""
    editions = dict(_EDITIONS)
    for number in editions:
        if model := sys.modules.get(f"itur.models.itu{number}"):
            editions[number] = model.get_version()
    return editions


def _losses(climate: Climate) -> _Losses:
    what = "the ITU-R loss table for this site"
    table = cache.memoised("loss", climate.cache_key(), lambda: _tabulate(climate).tolist(), what)
    return _Losses(*np.array(table))


def _tabulate(climate: Climate) -> Floats:
    """Return `_Losses` as rows. Each interval is halved until a straight line meets itur at its middle."""
    # Rain's loss goes with √cos(elevation) next to the zenith, and below 1 % it jumps just above 25°.
    seeds_deg = [np.geomspace(LOWEST_ELEVATION_DEG, 25, 17)[:-1], [25, 25 + 1e-9], np.arange(27.5, 88, 2.5)]
    knots_deg = np.concatenate([*seeds_deg, 90 - np.geomspace(1, 1e-6, 11), [90]])
    table = _exact(climate, knots_deg)
    left = table[:, :-1]
    right = table[:, 1:]
    while (wide := _Losses(*right).knots_deg - _Losses(*left).knots_deg > 1e-8).any():
        left = left[:, wide]
        right = right[:, wide]
        straight = (left + right) / 2
        middle = _exact(climate, _Losses(*straight).knots_deg)
        table = np.hstack([table, middle])
        bent = np.abs(middle - straight).max(axis=0) > _TOLERANCE_DB
        left = np.hstack([left[:, bent], middle[:, bent]])
        right = np.hstack([middle[:, bent], right[:, bent]])
    return table[:, _Losses(*table).knots_deg.argsort()]


def _exact(climate: Climate, elevation_deg: Floats) -> Floats:
    with itur_for(climate) as itur:
        parts = itur.atmospheric_attenuation_slant_path(
            climate.latitude_deg,
            climate.longitude_deg,
            climate.frequency_ghz,
            elevation_deg,
            climate.exceedance_percent,
            climate.terminal_diameter_m,
            hs=climate.terminal_height_km,
            eta=climate.terminal_efficiency,
            tau=climate.polarisation_tilt_deg,
            return_contributions=True,
        )
    return finite(np.vstack([elevation_deg, *(np.ravel(part.value) for part in parts)]), climate)
