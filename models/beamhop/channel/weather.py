"""Rain through time, after ITU-R P.1853-1, which holds from 4 to 55 GHz."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from beamhop import cache
from beamhop.channel.atmosphere import RAIN_REFERENCE_DEG, Climate, finite, itur_for

BETA_PER_S = 2e-4
_MEMORY = math.exp(-BETA_PER_S)  # over one second
_FIT_PERCENT = (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10)
_DESERT_PERCENT = (0.001, 0.002, 0.003, 0.005, 0.01)  # where the standard's list leaves no line to fit


@dataclass(frozen=True)
class RainStatistics:
    """These fit ln A = m + σ Q⁻¹(p) to P.618's rain loss A in dB, at `RAIN_REFERENCE_DEG`."""

    log_mean: float  # m
    log_spread: float  # σ
    rain_percent: float  # P₀, the share of the time with rain

    def rain_db(self, level: float) -> float:
        """Return A = max(exp(m + σX) − exp(m + σ Q⁻¹(P₀)), 0) for the standard normal level X."""
        if self.rain_percent == 0:
            return 0.0
        return max(math.exp(self.log_mean + self.log_spread * level) - self._offset_db, 0.0)

    @cached_property
    def _offset_db(self) -> float:
        return math.exp(self.log_mean + self.log_spread * _level(self.rain_percent))


class RainSeries:
    """The rain's level moves each second: X ← ρX + √(1 − ρ²) n, with ρ = exp(−β × 1 s) and n standard normal.

    It starts at the level that it exceeds `exceedance_percent` of the time. Left out: the rain's shape in
    space, so every user has the same rain, and a path that sweeps the sky changes no faster than a fixed one.
    """

    def __init__(
        self, statistics: RainStatistics, exceedance_percent: float, rng: np.random.Generator
    ) -> None:
        self._statistics = statistics
        self._level = _level(exceedance_percent)
        self._rng = rng

    def step(self) -> float:
        """Return the next second's loss in dB at `RAIN_REFERENCE_DEG`."""
        rain_db = self._statistics.rain_db(self._level)
        self._level = _MEMORY * self._level + math.sqrt(1 - _MEMORY**2) * self._rng.standard_normal()
        return rain_db


def rain_statistics(climate: Climate) -> RainStatistics:
    """Return the lognormal fit to the rain's loss in this climate."""
    what = "the ITU-R rain statistics for this site"
    return RainStatistics(*cache.memoised("rain", climate.cache_key(), lambda: _fit(climate), what))


def _fit(climate: Climate) -> list[float]:
    site_deg = climate.latitude_deg, climate.longitude_deg
    with itur_for(climate) as itur:
        probability = itur.models.itu837.rainfall_probability(*site_deg).to_value("%")
        rain_percent = float(finite(np.ravel(probability), climate)[0])
        choices = _FIT_PERCENT if rain_percent > _FIT_PERCENT[1] else _DESERT_PERCENT
        percents = [percent for percent in choices if percent < rain_percent]
        if len(percents) < 2:
            return [0.0, 0.0, 0.0]
        path = (*site_deg, climate.frequency_ghz, RAIN_REFERENCE_DEG, climate.terminal_height_km)
        rain_db = [itur.rain_attenuation(*path, p, tau=climate.polarisation_tilt_deg).value for p in percents]
        logs = finite(np.log(np.ravel(rain_db)), climate)
    log_spread, log_mean = np.polyfit([_level(percent) for percent in percents], logs, 1)
    return [float(log_mean), float(log_spread), rain_percent]


def _level(percent: float) -> float:
    """Return Q⁻¹: what a standard normal variable exceeds for this share of the time."""
    return -NormalDist().inv_cdf(percent / 100)
