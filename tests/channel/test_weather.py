import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from beamhop.channel.atmosphere import RAIN_REFERENCE_DEG, Climate, itur_for, rain_table
from beamhop.channel.weather import RainSeries, RainStatistics, rain_statistics

TOKYO = Climate(35.6761919, 139.6503106, 30, 1)
WET = RainStatistics(log_mean=-2.0, log_spread=1.6, rain_percent=8.0)


@pytest.fixture(autouse=True)
def cold_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMHOP_CACHE", str(tmp_path))


def series_db(statistics, percent, seconds, seed=0):
    series = RainSeries(statistics, percent, np.random.default_rng(seed))
    return np.array([series.step() for _ in range(seconds)])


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
    assert np.isfinite(rain_table(climate).loss_db(np.linspace(5, 90, 9), rain_db[0])).all()
