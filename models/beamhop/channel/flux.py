"""The power flux density on the ground, and its limits in 47 CFR 25.208 (b), (c) and (e).

All are in dB(W/m²) in 1 MHz.
"""

import math
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats

_SLOPE_DEG = (5, 25)  # the angles of arrival between which a limit rises
_ROUNDING_GHZ = 1e-9


class Band(NamedTuple):
    """A band with a limit."""

    low_ghz: float
    high_ghz: float
    below_5_db: float
    from_25_db: float
    counts_satellites: bool = False  # a larger constellation then has a lower limit below 25°


_BANDS = (
    Band(10.7, 11.7, -126, -116),
    Band(17.7, 17.8, -115, -105),
    Band(18.3, 18.8, -115, -105),
    Band(18.8, 19.3, -115, -105, counts_satellites=True),
    Band(19.3, 19.7, -115, -105),
)


def flux_density_db(eirp_dbw: float, band_mhz: float, range_km: Floats) -> Floats:
    """Return the flux density in free space of an EIRP that is spread evenly over a band."""
    spreading_db: Floats = 10 * np.log10(4 * math.pi * (1000 * range_km) ** 2)
    return eirp_dbw - 10 * math.log10(max(band_mhz, 1)) - spreading_db


def limited_bands(frequency_ghz: float, band_mhz: float) -> list[Band]:
    """Return the bands with a limit into which a signal about this frequency reaches."""
    reach_ghz = band_mhz / 2000 - _ROUNDING_GHZ
    return [band for band in _BANDS if band.low_ghz - reach_ghz < frequency_ghz < band.high_ghz + reach_ghz]


def limit_db(bands: list[Band], satellites: int, elevation_deg: Floats) -> Floats:
    """Return the strictest limit at each angle of arrival, for a constellation of this size."""
    limits_db = []
    for band in bands:
        lowered_db = _constellation_db(satellites) if band.counts_satellites else 0
        limits_db.append(
            np.interp(elevation_deg, _SLOPE_DEG, (band.below_5_db - lowered_db, band.from_25_db))
        )
    strictest_db: Floats = np.min(limits_db, axis=0)
    return strictest_db


def _constellation_db(satellites: int) -> float:
    """Return the rule's X."""
    if satellites <= 288:
        return 5 * max(satellites - 50, 0) / 119
    return (satellites + 402) / 69
