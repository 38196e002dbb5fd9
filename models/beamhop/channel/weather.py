"""The atmosphere through time, after ITU-R P.1853-1, which holds from 4 to 55 GHz.

Each place has a standard normal level X, from which its losses follow. Left out: wind, and the rain's shape
along a path, so that a path that sweeps the sky changes no faster than a fixed one.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.channel import atmosphere
from beamhop.channel.atmosphere import Climate, Losses, LossTable, Zenith
from beamhop.channel.field import NormalField

BETA_PER_S = 2e-4
RAIN_REFERENCE_DEG = 45.0
_MEMORY = math.exp(-BETA_PER_S)  # over one second
_RAIN_LIMIT_PERCENT = 5.0  # of P.618's rain method
_FIT_PERCENT = (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10)
_DESERT_PERCENT = (0.001, 0.002, 0.003, 0.005, 0.01)  # where the standard's list leaves no line to fit
_MAP_PERCENT = (1, 2, 3, 5, 10, 20, 30, 50)  # of the ITU's maps of vapour and cloud
# Levels d km apart have the correlation Σ share × exp(−d/scale), ITU-R P.618-13 section 2.2.1.2.
# Each term has a field of its own: one field for their sum would need far more neighbours.
_SHARE_BY_SCALE_KM = {31: 0.59, 800: 0.41}
_SECONDS_AT_ONCE = 16


class RainStatistics(NamedTuple):
    """At each place, the fit of ln A = m + σ Q⁻¹(p) to P.618's rain loss A in dB, at `RAIN_REFERENCE_DEG`."""

    log_mean: Floats  # m
    log_spread: Floats  # σ
    offset_db: Floats  # exp(m + σ Q⁻¹(P₀)), where P₀ is the share of the time with rain

    def rain_db(self, levels: Floats | float) -> Floats:
        """Return A = max(exp(m + σX) − exp(m + σ Q⁻¹(P₀)), 0) for the standard normal levels X."""
        rain_db: Floats = np.maximum(np.exp(self.log_mean + self.log_spread * levels) - self.offset_db, 0)
        return rain_db


class Moment(NamedTuple):
    """The atmosphere in one second."""

    losses: LossTable
    rain_db: Floats | None  # at each place and `RAIN_REFERENCE_DEG`; None if the atmosphere never changes


@dataclass(frozen=True, eq=False)
class Weather:
    """Each second, X ← ρX + √(1 − ρ²) n at each place, with ρ = exp(−β × 1 s) and n standard normal."""

    dry: Losses  # what holds where there is no rain, unless it follows the level
    rain: RainStatistics
    rain_ratio: Floats  # (place, knot): P.618's loss at that elevation over that at `RAIN_REFERENCE_DEG`
    start_level: float | None  # None draws it, for a random moment of the year
    by_percent: Zenith | None = None  # at `_MAP_PERCENT`, if the other losses follow the level too
    fields: tuple[NormalField, ...] = ()  # at each scale, which tie the places together if there are several

    def levels(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield each second's level at each place."""
        draws = itertools.chain.from_iterable(self._draws(rng) for _ in itertools.count())
        levels = next(draws) if self.start_level is None else np.full(len(self.rain_ratio), self.start_level)
        while True:
            yield levels
            levels = _MEMORY * levels + math.sqrt(1 - _MEMORY**2) * next(draws)

    def at(self, levels: Floats | float) -> Moment:
        """Return the atmosphere at these levels."""
        rain_db = self.rain.rain_db(levels)
        losses = self.dry._replace(rain_db=rain_db[:, None] * self.rain_ratio)
        if self.by_percent:
            exceeded = _exceeded(self.by_percent, np.broadcast_to(levels, rain_db.shape))
            scale = _ratio(exceeded.scintillation_db, self.by_percent.scintillation_db[0])
            losses = losses._replace(
                zenith_gas_db=exceeded.gas_db,
                zenith_cloud_db=exceeded.cloud_db,
                scintillation_db=scale[:, None] * losses.scintillation_db,
            )
        return Moment(losses.table(), rain_db)

    def _draws(self, rng: np.random.Generator) -> Floats:
        shape = (_SECONDS_AT_ONCE, len(self.rain_ratio))
        if not self.fields:
            return rng.standard_normal(shape)
        terms = [
            math.sqrt(share) * field.correlated(rng.standard_normal(shape))
            for share, field in zip(_SHARE_BY_SCALE_KM.values(), self.fields, strict=True)
        ]
        draws: Floats = np.sum(terms, axis=0)
        return draws


def rain_series(climate: Climate) -> Weather:
    """Return rain that starts at the climate's share of the year, where the other three losses stay."""
    losses = atmosphere.losses(climate)
    wet = atmosphere.losses(
        replace(climate, exceedance_percent=min(climate.exceedance_percent, _RAIN_LIMIT_PERCENT))
    )
    return Weather(
        dry=losses._replace(rain_db=np.zeros_like(losses.rain_db)),
        rain=rain_statistics(climate),
        rain_ratio=_rain_ratio(wet, losses.knots_deg),
        start_level=level(climate.exceedance_percent),
    )


def year_weather(climate: Climate, points_km: Floats) -> Weather:
    """Return a random moment of the year at the climate's cells, which lie at these points."""
    climate = replace(climate, exceedance_percent=_MAP_PERCENT[0])
    return replace(
        rain_series(climate),
        start_level=None,
        by_percent=atmosphere.zenith(climate, _MAP_PERCENT),
        fields=tuple(NormalField.at(points_km, scale_km) for scale_km in _SHARE_BY_SCALE_KM),
    )


def level_correlation(distance_km: float) -> float:
    """Return the correlation that the levels of two places have."""
    return sum(share * math.exp(-distance_km / scale_km) for scale_km, share in _SHARE_BY_SCALE_KM.items())


def level(percent: float) -> float:
    """Return Q⁻¹: what a standard normal variable exceeds for this share of the time."""
    return -NormalDist().inv_cdf(percent / 100)


def rain_statistics(climate: Climate) -> RainStatistics:
    """Return the lognormal fit to the rain's loss at each place of this climate."""
    return RainStatistics(*atmosphere.cached("rain", climate, lambda: _fit(climate), "rain statistics"))


def _rain_ratio(wet: Losses, knots_deg: Floats) -> Floats:
    rain = LossTable(wet.knots_deg, wet.rain_db)
    places = np.arange(len(wet.rain_db))
    elevation_deg = np.append(knots_deg, RAIN_REFERENCE_DEG)[:, None].repeat(len(places), axis=1)
    *rain_db, reference_db = rain.loss_db(elevation_deg, places)
    return _ratio(np.array(rain_db), reference_db).T.copy()


def _ratio(loss_db: Floats, reference_db: Floats) -> Floats:
    """Return the ratio of two losses, which is 0 where there is none, as behind a very large dish."""
    ratio: Floats = np.divide(loss_db, reference_db, out=np.zeros_like(loss_db), where=reference_db > 0)
    return ratio


def _exceeded(by_percent: Zenith, levels: Floats) -> Zenith:
    """Return each place's losses for Q(X) of the year: straight in log p between the maps, as itur has it."""
    from scipy.special import log_ndtr  # slow to import, and the paper's system does without

    maps = len(_MAP_PERCENT)
    position = np.interp(log_ndtr(-levels), np.log(np.divide(_MAP_PERCENT, 100)), np.arange(maps))
    weights = np.maximum(1 - abs(position - np.arange(maps)[:, None]), 0)
    return Zenith(*((weights * part_db).sum(axis=0) for part_db in by_percent))


def _fit(climate: Climate) -> RainStatistics:
    places_deg = climate.places_deg.T
    percents = np.union1d(_FIT_PERCENT, _DESERT_PERCENT)
    path = (*places_deg, climate.frequency_ghz, RAIN_REFERENCE_DEG, atmosphere.heights_km(climate))
    with atmosphere.itur_for(climate) as itur:
        rain_percent = np.ravel(itur.models.itu837.rainfall_probability(*places_deg).to_value("%"))
        rain = [itur.rain_attenuation(*path, p, tau=climate.polarisation_tilt_deg) for p in percents]
        logs = np.log([np.ravel(each.value) for each in rain])
    atmosphere.finite(np.vstack([rain_percent, logs]), climate)
    fits = [_fit_place(percents, *own) for own in zip(logs.T, rain_percent, strict=True)]
    return RainStatistics(*np.transpose(fits))


def _fit_place(percents: Floats, logs: Floats, rain_percent: float) -> tuple[float, float, float]:
    """Return one place's `RainStatistics`. Where it all but never rains, they give no loss at any level."""
    choices = _FIT_PERCENT if rain_percent > _FIT_PERCENT[1] else _DESERT_PERCENT
    chosen = np.isin(percents, choices) & (percents < rain_percent)
    if chosen.sum() < 2:
        return 0.0, 0.0, 1.0
    log_spread, log_mean = np.polyfit([level(percent) for percent in percents[chosen]], logs[chosen], 1)
    return log_mean, log_spread, math.exp(log_mean + log_spread * level(rain_percent))
