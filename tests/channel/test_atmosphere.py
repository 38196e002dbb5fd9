import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beamhop
from beamhop.channel.atmosphere import (
    Climate,
    fixed_table,
    itu_table,
    itur_for,
)
from beamhop.channel.weather import RAIN_REFERENCE_DEG, rain_series
from beamhop.errors import InputError

TOKYO = Climate(35.6761919, 139.6503106, 30, 1)


@pytest.fixture(autouse=True, scope="module")
def cold_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BEAMHOP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def direct_db(climate, elevation_deg, **options):
    """Gas, cloud, rain, scintillation and the total."""
    link = (climate.latitude_deg, climate.longitude_deg, climate.frequency_ghz, elevation_deg)
    with itur_for(climate) as itur:
        parts = itur.atmospheric_attenuation_slant_path(
            *link,
            climate.exceedance_percent,
            climate.terminal_diameter_m,
            return_contributions=True,
            **options,
        )
    return [part.value for part in parts]


@pytest.mark.slow
def test_tokyo():
    loss_db = itu_table(TOKYO).loss_db(np.array([[90.0, 55.0], [25.0, 10.0]]))
    assert loss_db == pytest.approx(np.array([[9.137, 8.841], [13.827, 28.893]]), abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    "climate",
    [TOKYO, Climate(1.3, 103.8, 55, 0.001), Climate(-23, -43, 20, 0.1, 13.0), Climate(23, 26, 2, 50)],
)
def test_the_table_matches_itur_everywhere(climate):
    rng = np.random.default_rng(0)
    steep_deg = [*rng.uniform(5, 7, 20), *(90 - 10 ** rng.uniform(-7, 0, 40))]
    elevation_deg = np.array([5, 24.999, 25, 25.000001, 90, *steep_deg, *rng.uniform(5, 90, 100)])
    expected_db = direct_db(climate, elevation_deg)[-1]
    assert itu_table(climate).loss_db(elevation_deg) == pytest.approx(expected_db, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "height_km", "frequency_ghz", "elevation_deg", "tilt_deg", "percent", "expected_db"),
    [
        ((51.5, -0.14), 0.031383, 14.25, 31.076991, 0, 1, 1.212791),
        ((51.5, -0.14), 0.031383, 29, 31.076991, 0, 0.01, 26.071751),
        ((25.78, -80.22), 0.008617, 14.25, 52.678985, 0, 0.1, 7.067191),
        ((22.9, -43.23), 0, 29, 22.278335, 0, 0.01, 63.403111),
        ((9.05, 38.7), 2.539862, 29, 20.143358, 90, 0.001, 49.004791),
    ],
)
def test_the_itu_validation_examples(
    site, height_km, frequency_ghz, elevation_deg, tilt_deg, percent, expected_db
):
    """ITU-R's examples of total attenuation for P.618-13, with a dish of 1 m and 65 %."""
    table = itu_table(Climate(*site, frequency_ghz, percent, 1.0, 0.65, height_km, tilt_deg))
    assert table.loss_db(np.array([elevation_deg])) == pytest.approx(expected_db, abs=0.05)


REGIONS = {
    "Sapporo to Naha": [(43.06, 141.35), (38.27, 140.87), (35.36, 138.73), (33.59, 130.40), (26.21, 127.68)],
    "across the Alps": [(48.14, 11.58), (46.55, 7.98), (45.83, 6.87), (46.17, 8.80), (45.46, 9.19)],
    "across the date line": [(-18.14, 178.44), (-16.8, 180.0), (-16.8, -179.99), (-21.14, -175.2)],
}


@pytest.mark.slow
@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize(("frequency_ghz", "percent"), [(20, 1), (40, 0.01)])
def test_each_cell_has_the_loss_that_itur_gives_at_its_centre(region, frequency_ghz, percent):
    cells_deg = tuple(REGIONS[region])
    table = itu_table(Climate(*cells_deg[0], frequency_ghz, percent, 0.6, cells_deg=cells_deg))
    elevation_deg = np.array([10, 25, 25.001, 89.95, 90, *np.random.default_rng(0).uniform(10, 90, 60)])
    loss_db = table.loss_db(np.tile(elevation_deg[:, None], len(cells_deg)), np.arange(len(cells_deg)))
    for own_db, place in zip(loss_db.T, cells_deg, strict=True):
        expected_db = direct_db(Climate(*place, frequency_ghz, percent, 0.6), elevation_deg)[-1]
        assert own_db == pytest.approx(expected_db, abs=0.1)


@pytest.mark.slow
def test_a_cell_without_data_is_named():
    climate = Climate(84, 140, 30, 1, cells_deg=((84, 140), (88, 140), (89, 140)))
    with pytest.raises(
        InputError, match="for cell 1, at latitude 88°, longitude 140°, nor for 1 other cell;"
    ):
        itu_table(climate)


def test_low_elevations_are_clamped():
    assert np.ptp(itu_table(TOKYO).loss_db(np.array([-3.0, 0.0, 4.9, 5.0]))) == 0


def test_a_fixed_table_is_flat():
    assert fixed_table(3).loss_db(np.array([[1.0], [90.0]])).tolist() == [[3], [3]]


@pytest.mark.parametrize("percent", [1, 0.1])
def test_the_rain_table_gives_p618_for_its_rain_and_for_none(percent):
    climate, elevation_deg = replace(TOKYO, exceedance_percent=percent), np.array([6.0, 24, 26, 60, 89.9])
    series, rain_db = rain_series(climate), float(direct_db(climate, RAIN_REFERENCE_DEG)[2])
    level = (np.log(rain_db + series.rain.offset_db) - series.rain.log_mean) / series.rain.log_spread
    assert series.at(level).losses.loss_db(elevation_deg) == pytest.approx(
        direct_db(climate, elevation_deg)[-1], abs=0.02
    )
    dry_db = direct_db(climate, elevation_deg, include_rain=False)[-1]
    assert series.at(-3.0).losses.loss_db(elevation_deg) == pytest.approx(dry_db, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"frequency_ghz": 100}, "frequency_ghz = 100"),
        ({"exceedance_percent": 60}, "exceedance_percent = 60"),
        ({"latitude_deg": 139.65, "longitude_deg": 35.68}, "latitude_deg = 139.65"),
        ({"terminal_height_km": 40}, "terminal_height_km = 40"),
        ({"latitude_deg": 88}, "no loss at latitude 88"),
    ],
)
def test_what_itur_cannot_answer_is_refused(changes, cause):
    with pytest.raises(InputError, match=f'{cause}.*atmosphere.model = "fixed"'):
        itu_table(replace(TOKYO, **changes))


def run(script):
    prelude = f"import sys, numpy\nfrom beamhop.channel.atmosphere import *\nclimate = {TOKYO}\n"
    prelude += "from beamhop.channel.weather import rain_series\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + script], cwd=Path(beamhop.__file__).parents[1], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
def test_importing_itur_leaves_numpy_alone():
    run("before = numpy.geterr()\nwith itur_for(climate): pass\nassert numpy.geterr() == before")


def test_no_warning_leaks(recwarn):
    itu_table(replace(TOKYO, exceedance_percent=20))
    assert not recwarn


def test_a_warm_start_imports_nothing_slow():
    assert len(pickle.dumps(itu_table(TOKYO))) < 10_000
    run("itu_table(climate), rain_series(climate)\nassert not {'itur', 'scipy'} & set(sys.modules)")


def test_a_table_follows_the_edition_that_itur_is_set_to():
    usual_db = itu_table(TOKYO).loss_db(45)
    with itur_for(TOKYO) as itur:
        itur.models.itu838.change_version(1)
        try:
            other_db = itu_table(TOKYO).loss_db(45)
            path = (TOKYO.latitude_deg, TOKYO.longitude_deg, TOKYO.frequency_ghz, 45)
            exact = itur.atmospheric_attenuation_slant_path(*path, TOKYO.exceedance_percent, 0)
        finally:
            itur.models.itu838.change_version(3)
    assert other_db == pytest.approx(exact.value, abs=0.004)
    assert abs(other_db - usual_db) > 0.04
    assert itu_table(TOKYO).loss_db(45) == usual_db


@pytest.mark.slow
def test_the_key_is_the_same_before_and_after_itur_is_imported():
    run("before = climate.cache_key()\nimport itur\nassert climate.cache_key() == before")
