"""The tables of docs/studies/year.md: a year of weather, beside its worst 1 %."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

import sim
from beamhop.channel.atmosphere import Climate, itur_for
from beamhop.channel.weather import RAIN_REFERENCE_DEG, level_correlation, rain_statistics
from beamhop.geometry.earth import to_coordinates_deg
from tools import ROOT
from tools.studies import japan

_TITLES = {"tokyo_year": "Tokyo pass", "japan_year": "Japan"}
_STEADY_REALISATIONS = 50
_METRICS = {"power_w": (1, 0), "loss_ratio": (100, 2), "outage": (100, 2)}  # the scale and the decimals
_SIZES = (10, 30, 100, 300, 500)
_RESAMPLES = 4000
_DISTANCES_KM = (5, 20, 50, 100, 300)
_FADES_DB = (3, 10, 20)


def year(jobs: int | None) -> Iterator[str]:
    """Yield the table of the year's means, of its worst moments, and of the worst 1 % everywhere at once."""
    yield "| Scenario and weather | Power, W | Loss ratio, % | Outage, % |"
    yield "|---|--:|--:|--:|"
    for name, title in _TITLES.items():
        moments = _moments(name, jobs)
        yield _line(f"{title}: the year's mean", [_mean(moments, metric) for metric in _METRICS])
        for words, share in (("its median moment", 0.5), ("exceeded in 1 % of its moments", 0.99)):
            cells = [_number(float(moments[metric].quantile(share)), metric) for metric in _METRICS]
            yield _line(f"{title}: {words}", cells)
        steady = _run(name, {"atmosphere.model": "local", "study.realisations": _STEADY_REALISATIONS}, jobs)
        yield _line(f"{title}: every cell in its worst 1 %", [_mean(steady, metric) for metric in _METRICS])


def intervals(jobs: int | None) -> Iterator[str]:
    """Yield the table of how often a smaller study's 95 % interval holds the mean of all realisations."""
    yield _line("Intervals that hold the mean, %, of so many realisations", [f"{n:,}" for n in _SIZES])
    yield "|---|" + "--:|" * len(_SIZES)
    rng = np.random.default_rng(1)
    for name, title in _TITLES.items():
        for metric, words in (("power_w", "power"), ("loss_ratio", "loss ratio")):
            values = _moments(name, jobs)[metric].to_numpy()
            cells = []
            for size in _SIZES:
                studies = rng.choice(values, (_RESAMPLES, size))
                widths = stats.t.ppf(0.975, size - 1) * stats.sem(studies, axis=1)
                cells.append(f"{100 * np.mean(abs(studies.mean(axis=1) - values.mean()) <= widths):.0f}")
            yield _line(f"{title}: {words}", cells)


def diversity(_jobs: int | None) -> Iterator[str]:
    """Yield the table of the chance that Tokyo and a place west of it both fade, over that of P.618."""
    tokyo = sim.load(ROOT / "scenarios" / "tokyo_pass.toml")
    site_deg, frequency_ghz = tokyo.site.degrees, tokyo.link.frequency_ghz
    yield _line("Both fade, % of the year: ours; P.618's", [f"{km} km" for km in _DISTANCES_KM])
    yield "|---|" + "--:|" * len(_DISTANCES_KM)
    for fade_db in _FADES_DB:
        cells = []
        for distance_km in _DISTANCES_KM:
            other_deg = tuple(to_coordinates_deg(np.array([[-distance_km, 0.0]]), site_deg)[0].tolist())
            climate = Climate(*site_deg, frequency_ghz, 1, cells_deg=(site_deg, other_deg))
            rain = rain_statistics(climate)
            levels = (np.log(fade_db + rain.offset_db) - rain.log_mean) / rain.log_spread
            tie = level_correlation(distance_km)
            ours = 100 * stats.multivariate_normal(cov=[[1, tie], [tie, 1]], seed=1).cdf(-levels)
            with itur_for(climate) as itur:
                theirs = itur.models.itu618.site_diversity_rain_outage_probability(
                    *site_deg,
                    fade_db,
                    RAIN_REFERENCE_DEG,
                    *other_deg,
                    fade_db,
                    RAIN_REFERENCE_DEG,
                    frequency_ghz,
                )
            cells.append(f"{ours:.2g}; {float(theirs.value):.2g}")
        yield _line(f"By {fade_db} dB", cells)


TABLES = {"year": year, "intervals": intervals, "diversity": diversity}


@functools.cache
def _moments(name: str, jobs: int | None) -> pd.DataFrame:
    return _run(name, {}, jobs)


def _run(name: str, overrides: dict[str, object], jobs: int | None) -> pd.DataFrame:
    return sim.run(sim.load(ROOT / "scenarios" / f"{name}.toml", overrides), jobs=jobs).realisations


def _mean(runs: pd.DataFrame, metric: str) -> str:
    scale, decimals = _METRICS[metric]
    return japan.mean(scale * runs[metric], decimals)


def _number(value: float, metric: str) -> str:
    scale, decimals = _METRICS[metric]
    return f"{scale * value:,.{decimals}f}"


def _line(title: str, cells: list[str]) -> str:
    return f"| {' | '.join([title, *cells])} |"
