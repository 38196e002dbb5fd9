import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import wgs84

import beamhop
from beamhop.errors import InputError
from beamhop.orbit.circular import circular_plan, circular_satellite
from beamhop.orbit.plan import DEFAULT_START as START

TOKYO = (35.6761919, 139.6503106)


@pytest.fixture(autouse=True)
def cold_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMHOP_CACHE", str(tmp_path))


@pytest.mark.parametrize(
    ("site", "altitude_km", "inclination_deg", "peak_deg", "mask_deg"),
    [
        (TOKYO, 600, None, 90, 10),  # a spherical guess alone peaks at 88.75°
        (TOKYO, 600, 97.6, 55, 25),
        (TOKYO, 600, 30, 30, 10),
        (TOKYO, 600, None, 10.01, 10),
        (TOKYO, 25_000, None, 90, 10),
        ((-33.92, 18.42), 200, None, 90, 0),
        ((0, 180), 8000, 0, 90, 10),
        ((0, -180), 20_000, None, 12, 10),
        ((20, 0), 25_000, None, 40, 0),  # 53° would give two peaks
        ((78.2, 15.4), 1200, None, 90, 10),
        ((90, 0), 600, None, 90, 10),
        ((-90, 0), 8000, None, 20, 10),
    ],
)
def test_skyfield_sees_the_pass_that_was_asked_for(
    skyfield, site, altitude_km, inclination_deg, peak_deg, mask_deg
):
    wish = (site, altitude_km, inclination_deg, peak_deg, mask_deg, START)
    satellite, plan = circular_satellite(*wish), circular_plan(*wish, None)
    assert plan.start == START
    assert [(stint.start_s, stint.end_s) for stint in plan.stints] == [(0, plan.duration_s)]
    ends_deg = skyfield.elevation_deg(satellite, site, START, [0, plan.duration_s])
    assert ends_deg == pytest.approx(mask_deg, abs=0.001)
    assert skyfield.elevation_deg(satellite, site, satellite.epoch) == pytest.approx(peak_deg, abs=0.005)
    between_deg = skyfield.elevation_deg(satellite, site, START, np.linspace(0, plan.duration_s, 41))
    assert mask_deg - 0.001 < between_deg.min() < between_deg.max() < peak_deg + 0.005
    at_peak = skyfield.satellite(satellite).at(skyfield.times(satellite.epoch, [0]))
    assert wgs84.height_of(at_peak).km == pytest.approx(altitude_km, abs=0.01)
    assert inclination_deg in (None, satellite.inclination_deg)


def test_the_tokyo_pass_takes_531_s():
    assert circular_plan(TOKYO, 600, None, 90, 10, START, None).duration_s == pytest.approx(531, abs=1)


@pytest.mark.parametrize(("latitude_deg", "low", "high"), [(0, 53, 53), (-50, 53, 53), (-70, 70, 71)])
def test_the_inclination_is_raised_only_as_needed(latitude_deg, low, high):
    assert low <= circular_satellite((latitude_deg, 0), 600, None, 90, 10, START).inclination_deg <= high


def test_a_duration_cuts_the_pass_or_runs_on():
    short, day = (circular_plan(TOKYO, 600, None, 90, 10, START, duration_s) for duration_s in (5, 86400))
    assert [(stint.start_s, stint.end_s) for stint in short.stints] == [(0, 5)]
    assert day.stints[0].end_s == pytest.approx(531, abs=1)
    assert day.stints[1].start_s > 5000


def test_impossible_passes_are_refused():
    with pytest.raises(InputError, match=r"inclination_deg = 20 .* leave it out"):
        circular_satellite(TOKYO, 600, 20, 90, 10, START)
    with pytest.raises(InputError, match=r"max_elevation_deg = 10 .*min_elevation_deg = 10"):
        circular_satellite(TOKYO, 600, None, 10, 10, START)


def test_a_warm_start_imports_nothing_slow():
    cold = circular_plan(TOKYO, 600, None, 90, 10, START, None)
    script = f"""
import sys, numpy
from beamhop.orbit import circular, plan
warm = circular.circular_plan({TOKYO}, 600, None, 90, 10, plan.DEFAULT_START, None)
warm.stints[0].track.states(numpy.zeros(1))
assert not {{"scipy", "skyfield"}} & set(sys.modules)
print(ascii(warm))
"""
    models = Path(beamhop.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=models, text=True).strip() == ascii(
        cold
    )
