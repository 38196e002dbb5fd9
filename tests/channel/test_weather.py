import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, norm

from beamhop.channel.atmosphere import Climate, Losses, itu_table, itur_for
from beamhop.channel.weather import (
    RAIN_REFERENCE_DEG,
    RainStatistics,
    Weather,
    rain_series,
    rain_statistics,
    year_weather,
)
from beamhop.geometry.earth import to_places_km, to_space_km

TOKYO = Climate(35.6761919, 139.6503106, 30, 1)
WET = RainStatistics(*np.array([[-2.0], [1.6], [math.exp(-2 + 1.6 * norm.isf(0.08))]]))
# Tokyo, Yokohama, Nagoya, Sapporo and Naha.
CITIES_DEG = ((35.6761919, 139.6503106), (35.44, 139.64), (35.18, 136.91), (43.06, 141.35), (26.21, 127.68))
CITIES_KM = to_space_km(to_places_km(np.array(CITIES_DEG), CITIES_DEG[0]))


@pytest.fixture(autouse=True, scope="module")
def cold_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BEAMHOP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="module")
def cities(cold_cache):
    return year_weather(replace(TOKYO, cells_deg=CITIES_DEG), CITIES_KM)


def levels(weather, seconds, seed=0):
    return np.array(list(itertools.islice(weather.levels(np.random.default_rng(seed)), seconds)))


def series_db(statistics, percent, seconds, seed=0):
    nothing = Losses(np.zeros(1), np.zeros(1), np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1)))
    weather = Weather(nothing, statistics, np.ones((1, 1)), norm.isf(percent / 100))
    return statistics.rain_db(levels(weather, seconds, seed))[:, 0]


def exceeded_db(percent):
    """P.1853's distribution for `WET`."""
    return math.exp(-2 + 1.6 * norm.isf(percent / 100)) - math.exp(-2 + 1.6 * norm.isf(0.08))


@pytest.mark.slow
def test_the_series_matches_itur_on_the_same_noise():
    # itur starts from a level of 0 and has the noise's sign inverted; a first kick takes it to our start.
    kick = norm.isf(0.01) / math.sqrt(1 - math.exp(-4e-4))
    noise = -np.array([kick, *np.random.default_rng(0).standard_normal(19_999)])
    with itur_for(TOKYO):
        from itur.models.itu1853 import rain_attenuation_synthesis

        link = (TOKYO.latitude_deg, TOKYO.longitude_deg, 30, RAIN_REFERENCE_DEG)
        expected_db = rain_attenuation_synthesis(*link, None, len(noise), n=noise).value
    assert 0 < (expected_db > 0).mean() < 1
    assert series_db(rain_statistics(TOKYO), 1, len(noise)) == pytest.approx(expected_db, abs=1e-6)


@pytest.mark.slow
def test_a_long_series_has_the_exceedances_of_p1853():
    """23 days are 400 of the rain's 5000 s memories. Each bound is three standard errors.

    For a share p of N memories that error is at most √(2p(1 − p)/N), since an indicator's correlation is no
    more than the level's.
    """
    rain_db = series_db(WET, 50, 2_000_000)
    for percent in (8, 3, 1):
        share = percent / 100
        error = math.sqrt(2 * share * (1 - share) / 400)
        assert (rain_db > max(exceeded_db(percent), 0)).mean() == pytest.approx(share, abs=3 * error)


def test_the_level_keeps_its_distribution(monkeypatch):
    """With a short memory, fewer steps pin the exceedances far more closely."""
    monkeypatch.setattr("beamhop.channel.weather._MEMORY", 0.5)
    rain_db = series_db(WET, 50, 400_000)
    for percent in (8, 3, 1, 0.3):
        error = math.sqrt(3 * percent / 100 / len(rain_db))  # (1 + ρ)/(1 − ρ) = 3
        assert (rain_db > max(exceeded_db(percent), 0)).mean() == pytest.approx(percent / 100, abs=3 * error)


@pytest.mark.parametrize("percent", [0.001, 1, 7.9, 8.1, 50])
def test_it_starts_at_the_level_that_was_asked_for(percent):
    assert series_db(WET, percent, 1)[0] == pytest.approx(max(exceeded_db(percent), 0))


def test_only_the_seed_decides():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert (
        series_db(WET, 1, 50).tolist() == series_db(WET, 1, 50).tolist() != series_db(WET, 1, 50, 1).tolist()
    )
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize(
    "climate",
    [
        Climate(23, 26, 30, 0.001),  # the Sahara, with less rain than the standard's fit needs
        Climate(-80, 0, 30, 1),  # no rain at all
        replace(TOKYO, terminal_height_km=8),  # above the rain
    ],
)
def test_dry_places_have_next_to_no_rain(climate):
    rain_db = series_db(rain_statistics(climate), climate.exceedance_percent, 100)
    assert 0 <= rain_db.min() <= rain_db.max() < 0.1
    assert np.isfinite(rain_series(climate).at(3.0).losses.total_db).all()


@pytest.mark.slow
def test_each_cell_has_the_rain_of_a_series_at_its_place(cities):
    for cell, place in enumerate(CITIES_DEG):
        alone = rain_series(Climate(*place, 30, 1))
        for level in (0.0, 1.8, 2.33, 3.7):
            assert cities.at(level).rain_db[cell] == pytest.approx(alone.at(level).rain_db[0], rel=1e-4)


@pytest.mark.slow
def test_the_start_is_a_random_moment_with_the_correlation_of_p618(cities):
    starts = np.vstack([levels(cities, 1, seed) for seed in range(4000)])
    distance_km = np.linalg.norm(CITIES_KM[:, None] - CITIES_KM, axis=2)
    expected = 0.59 * np.exp(-distance_km / 31) + 0.41 * np.exp(-distance_km / 800)
    assert np.corrcoef(starts.T) == pytest.approx(expected, abs=0.05)
    assert min(kstest(own, "norm").pvalue for own in starts.T) > 0.01


@pytest.mark.slow
def test_the_levels_keep_that_correlation_and_the_memory_of_p1853(cities):
    series = levels(cities, 20_000)
    memory = math.exp(-2e-4)
    steps = (series[1:] - memory * series[:-1]) / math.sqrt(1 - memory**2)
    assert steps.std(axis=0) == pytest.approx(1, abs=0.02)
    assert np.corrcoef(steps.T)[0, 1] == pytest.approx(
        0.59 * math.exp(-26.3 / 31) + 0.41 * math.exp(-26.3 / 800), abs=0.02
    )
    assert np.corrcoef(steps[1:, 0], steps[:-1, 0])[0, 1] == pytest.approx(0, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("percent", [1, 5])
def test_the_totals_of_a_year_in_tokyo_are_near_those_of_p618(cities, percent):
    """The loss grows with the level, so that at Q⁻¹(p) is exceeded for p of the year."""
    loss_db = cities.at(norm.isf(percent / 100)).losses.loss_db(np.array([45.0]))
    expected_db = itu_table(replace(TOKYO, exceedance_percent=percent)).loss_db(np.array([45.0]))
    assert loss_db == pytest.approx(expected_db, abs=1.5)


@pytest.mark.slow
def test_gas_cloud_and_scintillation_follow_each_cells_level_between_1_and_50_percent(cities):
    percents = np.array([0.05, 1.4, 7, 41, 90])
    moment = cities.at(norm.isf(percents / 100))
    for cell, (place, percent) in enumerate(zip(CITIES_DEG, percents.clip(1, 50), strict=True)):
        with itur_for(TOKYO) as itur:
            parts = itur.atmospheric_attenuation_slant_path(
                *place, 30, 20, percent, 0, return_contributions=True
            )
            low, high = (itur.rain_attenuation(*place, 30, el, p=1).value for el in (20, 45))
        gas_db, cloud_db, _, scintillation_db, _ = (part.value for part in parts)
        expected_db = gas_db + np.hypot(moment.rain_db[cell] * low / high + cloud_db, scintillation_db)
        assert moment.losses.loss_db(np.array([20.0]), cell) == pytest.approx(expected_db, rel=0.004)
