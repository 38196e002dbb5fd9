"""The loss to gas, cloud, rain and scintillation after ITU-R P.618-13, as a table over elevation.

itur takes seconds and 550 MB to start, so it is only imported when a table is not in the cache.
"""

import contextlib
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from beamhop import cache
from beamhop.arrays import Floats, Ints
from beamhop.errors import InputError, counted
from beamhop.geometry.earth import sight_lines

LOWEST_ELEVATION_DEG = 5.0
BAND_GHZ = (1, 55)
# Rain's loss goes with √cos(elevation) next to the zenith, and below 1 % it jumps just above 25°.
_SITE_SEEDS_DEG = (
    *np.geomspace(LOWEST_ELEVATION_DEG, 25, 17)[:-1],
    *(25, 25 + 1e-9),
    *np.arange(27.5, 88, 2.5),
    *(90 - np.geomspace(1, 1e-6, 11)),
    90,
)
_SITE_TOLERANCE_DB = 0.004
# Cells share their knots, and the rain's curve has a kink of its own in each.
_CELLS_SEEDS_DEG = (LOWEST_ELEVATION_DEG, 10, 25, 25 + 1e-9, 35, 45, 55, 65, 75, 85, 89, 89.9, 89.999, 90)
_CELLS_TOLERANCE_DB = 0.04
_POINTS_AT_ONCE = 4000  # for itur's gas, which takes them one by one; progress is told after so many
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
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Climate:
    """What the ITU-R models need to know of a link and its places: the cells if given, or else the site."""

    latitude_deg: float
    longitude_deg: float
    frequency_ghz: float
    exceedance_percent: float  # the share of an average year for which the loss is exceeded
    terminal_diameter_m: float = 0.0
    terminal_efficiency: float = 0.5
    terminal_height_km: float | None = None  # above sea level; None takes it from P.1511's map
    polarisation_tilt_deg: float = 45.0  # from the horizontal; 45 stands for circular
    cells_deg: tuple[tuple[float, float], ...] = ()  # the latitude and longitude of each

    @property
    def places_deg(self) -> Floats:
        """The latitude and longitude of each place."""
        return np.array(self.cells_deg or [(self.latitude_deg, self.longitude_deg)], dtype=float)

    def cache_key(self) -> tuple["Climate", str, dict[int, int]]:
        """Return all that shapes itur's answers: the climate, its version, and the editions in force."""
        from importlib.metadata import version

        return self, version("itur"), _editions()


@dataclass(frozen=True, eq=False)
class LossTable:
    """The loss against elevation runs straight between the knots. Below 5° it is the loss at 5°."""

    knots_deg: Floats
    total_db: Floats  # (place, knot): one row for all cells, or one for each

    def loss_db(self, elevation_deg: Floats, cells: Ints | int = 0) -> Floats:
        """Return the loss at elevations of any shape, whose last axis runs along the `cells`."""
        places, knots = self.total_db.shape
        if places == 1:
            shared_db: Floats = self.total_db[0]
            return np.interp(elevation_deg, self.knots_deg, shared_db)
        position = np.interp(elevation_deg, self.knots_deg, np.arange(knots))
        below = np.minimum(position.astype(np.int64), knots - 2)
        below_db = self.total_db[cells, below]
        loss_db: Floats = below_db + (position - below) * (self.total_db[cells, below + 1] - below_db)
        return loss_db


def slant_paths(
    positions_km: Floats, points_km: Floats, losses: LossTable, cells: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return the range in km, the elevation in degrees and the loss in dB, as (position, point in a cell)."""
    range_km, elevation_deg = sight_lines(positions_km, points_km)
    return range_km, elevation_deg, losses.loss_db(elevation_deg, cells)


class Losses(NamedTuple):
    """The four parts of the loss at each place. Gas and cloud grow as 1/sin(elevation)."""

    knots_deg: Floats
    zenith_gas_db: Floats  # (place,)
    zenith_cloud_db: Floats  # (place,)
    rain_db: Floats  # (place, knot)
    scintillation_db: Floats  # (place, knot)

    def parts_db(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return gas, cloud, rain and scintillation, each as (place, knot)."""
        air_mass = 1 / np.sin(np.radians(self.knots_deg))
        gas_db = np.outer(self.zenith_gas_db, air_mass)
        cloud_db = np.outer(self.zenith_cloud_db, air_mass)
        return gas_db, cloud_db, self.rain_db, self.scintillation_db

    def table(self) -> LossTable:
        """Return A = A_gas + √((A_rain + A_cloud)² + A_scintillation²), P.618-13 section 2.5."""
        gas_db, cloud_db, rain_db, scintillation_db = self.parts_db()
        return LossTable(self.knots_deg, gas_db + np.sqrt((rain_db + cloud_db) ** 2 + scintillation_db**2))


class Zenith(NamedTuple):
    """The losses straight up, other than rain's, that are exceeded for some shares of the year."""

    gas_db: Floats  # (percent, place)
    cloud_db: Floats
    scintillation_db: Floats


def fixed_table(loss_db: float) -> LossTable:
    """Return a table with the same loss at every elevation."""
    return LossTable(np.array([LOWEST_ELEVATION_DEG, 90.0]), np.full((1, 2), float(loss_db)))


def itu_table(climate: Climate) -> LossTable:
    """Return the table of the total loss that is exceeded for the climate's share of the year."""
    return losses(climate).table()


def losses(climate: Climate) -> Losses:
    """Return the parts of the loss that are exceeded for the climate's share of the year."""
    return Losses(*cached("loss", climate, lambda: _tabulate(climate), "loss table"))


def zenith(climate: Climate, percents: tuple[float, ...]) -> Zenith:
    """Return the losses straight up for each of these shares of the year, in place of the climate's own."""
    return Zenith(*cached("zenith", climate, lambda: _zenith(climate, percents), "gas and cloud", percents))


def cached(
    kind: str, climate: Climate, compute: Callable[[], tuple[Floats, ...]], what: str, *inputs: object
) -> list[Floats]:
    """Return the arrays that `compute` gets from itur for this climate, from the cache if they are there."""
    where = counted(len(climate.cells_deg), "cell") if climate.cells_deg else "this site"
    return cache.memoised_arrays(
        kind, (climate.cache_key(), inputs), compute, f"the ITU-R {what} for {where}"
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


def heights_km(climate: Climate) -> Floats:
    """Return the terminals' height above sea level at each place."""
    if climate.terminal_height_km is not None:
        return np.full(len(climate.places_deg), climate.terminal_height_km)
    with itur_for(climate) as itur:
        return np.ravel(itur.topographic_altitude(*climate.places_deg.T).to_value("km"))


def finite(values: Floats, climate: Climate) -> Floats:
    """Return (..., place) values, or refuse the NaN that itur gives where its maps have no data."""
    lacking = np.flatnonzero(~np.isfinite(values).reshape(-1, values.shape[-1]).all(axis=0))
    if not len(lacking):
        return values
    latitude_deg, longitude_deg = climate.places_deg[lacking[0]]
    place = f"latitude {latitude_deg:g}°, longitude {longitude_deg:g}°"
    if not climate.cells_deg:
        raise InputError(f"the ITU-R models give no loss at {place}; {_REMEDY}")
    others = f", nor for {counted(len(lacking) - 1, 'other cell')}" if len(lacking) > 1 else ""
    raise InputError(
        f"the ITU-R models give no loss for cell {lacking[0]}, at {place}{others}; "
        f"leave such cells out, or {_REMEDY}"
    )


def _editions() -> dict[int, int]:
    """Return the editions in force. A program may pick others, but not without importing itur."""
    editions = dict(_EDITIONS)
    for number in editions:
        if model := sys.modules.get(f"itur.models.itu{number}"):
            editions[number] = model.get_version()
    return editions


def _zenith(climate: Climate, percents: tuple[float, ...]) -> Zenith:
    places_deg = climate.places_deg
    height_km = heights_km(climate)
    parts_db = np.empty((len(Zenith._fields), len(percents), len(places_deg)))
    at_once = _POINTS_AT_ONCE // len(percents)
    for first in range(0, len(places_deg), at_once):
        if first:
            _log.info("  %s of %s cells are done", f"{first:,}", f"{len(places_deg):,}")
        some = slice(first, first + at_once)
        for row, percent in enumerate(percents):
            with itur_for(climate) as itur:
                gas, cloud, _, scintillation, _ = itur.atmospheric_attenuation_slant_path(
                    *places_deg[some].T,
                    climate.frequency_ghz,
                    90,
                    percent,
                    climate.terminal_diameter_m,
                    hs=height_km[some],
                    eta=climate.terminal_efficiency,
                    include_rain=False,
                    return_contributions=True,
                )
            parts_db[:, row, some] = [np.ravel(part.value) for part in (gas, cloud, scintillation)]
    return Zenith(*finite(parts_db, climate))


def _tabulate(climate: Climate) -> Losses:
    """Return the losses at knots so close that a straight line meets itur halfway between them."""
    up = _zenith(climate, (climate.exceedance_percent,))
    height_km = heights_km(climate)

    def at(knots_deg: Floats) -> Losses:
        return Losses(knots_deg, up.gas_db[0], up.cloud_db[0], *_slant(climate, height_km, knots_deg))

    def curves_db(knots_deg: Floats) -> Floats:
        exact = at(knots_deg)
        return np.vstack([*exact.parts_db(), exact.table().total_db])

    if climate.cells_deg:
        return at(_knots_deg(curves_db, _CELLS_SEEDS_DEG, _CELLS_TOLERANCE_DB))
    return at(_knots_deg(curves_db, _SITE_SEEDS_DEG, _SITE_TOLERANCE_DB))


def _knots_deg(
    curves_db: Callable[[Floats], Floats], seeds_deg: tuple[float, ...], tolerance_db: float
) -> Floats:
    """Return the elevations left by halving each interval in which any of the curves is bent."""
    knots_deg = np.array(seeds_deg, dtype=float)
    table = np.vstack([knots_deg, curves_db(knots_deg)])  # a column has its elevation on top
    left = table[:, :-1]
    right = table[:, 1:]
    while (wide := right[0] - left[0] > 1e-8).any():
        left = left[:, wide]
        right = right[:, wide]
        straight = (left + right) / 2
        middle = np.vstack([straight[0], curves_db(straight[0])])
        knots_deg = np.concatenate([knots_deg, middle[0]])
        bent = np.abs(middle - straight).max(axis=0) > tolerance_db
        left = np.hstack([left[:, bent], middle[:, bent]])
        right = np.hstack([middle[:, bent], right[:, bent]])
    return np.sort(knots_deg)


def _slant(climate: Climate, height_km: Floats, knots_deg: Floats) -> tuple[Floats, Floats]:
    """Return the loss to rain and to scintillation, each as (place, knot)."""
    knots = len(knots_deg)
    latitude_deg, longitude_deg = np.tile(climate.places_deg.T, knots)
    path = (latitude_deg, longitude_deg, climate.frequency_ghz, np.repeat(knots_deg, len(height_km)))
    percent = climate.exceedance_percent
    with itur_for(climate) as itur:
        rain = itur.rain_attenuation(
            *path, np.tile(height_km, knots), percent, tau=climate.polarisation_tilt_deg
        )
        scintillation = itur.scintillation_attenuation(
            *path, percent, climate.terminal_diameter_m, climate.terminal_efficiency
        )
    rain_db, scintillation_db = finite(np.reshape([rain.value, scintillation.value], (2, knots, -1)), climate)
    return rain_db.T.copy(), scintillation_db.T.copy()
