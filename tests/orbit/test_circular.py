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


@pytest.mark.slow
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
    assert [(interval.start_s, interval.end_s) for interval in plan.intervals] == [(0, plan.duration_s)]
    ends_deg = skyfield.elevation_deg(satellite, site, START, [0, plan.duration_s])
    assert ends_deg == pytest.approx(mask_deg, abs=0.001)
    assert skyfield.elevation_deg(satellite, site, satellite.epoch) == pytest.approx(peak_deg, abs=0.005)
    between_deg = skyfield.elevation_deg(satellite, site, START, np.linspace(0, plan.duration_s, 41))
    assert mask_deg - 0.001 < between_deg.min() < between_deg.max() < peak_deg + 0.005
    at_peak = skyfield.satellite(satellite).at(skyfield.times(satellite.epoch, [0]))
    assert wgs84.height_of(at_peak).km == pytest.approx(altitude_km, abs=0.01)
    assert inclination_deg in (None, satellite.inclination_deg)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("latitude_deg", "altitude_km", "inclination_deg"),
    [(1.35, 8062, 0), (-40, 8062, 0), (0.3, 1200, 180), (35.7, 600, 30), (-60, 550, 53), (85, 600, 97.6)],
)
def test_a_peak_of_90_is_as_high_as_the_orbit_allows(
    skyfield, latitude_deg, altitude_km, inclination_deg, caplog
):
    site = (latitude_deg, 103.82)
    satellite = circular_satellite(site, altitude_km, inclination_deg, 90, 10, START)
    # In the site's meridian plane, the satellite stands at the geocentric latitude of the orbit's vertex.
    reach = np.radians(min(inclination_deg, 180 - inclination_deg))
    latitude = np.radians(abs(latitude_deg))
    radius_km = 6378.137 - 21.385 * np.sin(reach) ** 2 + altitude_km
    x_km, _, z_km = wgs84.latlon(abs(latitude_deg), 0).itrs_xyz.km
    sight_km = radius_km * np.array([np.cos(reach), np.sin(reach)]) - [x_km, z_km]
    highest_deg = 90 - np.degrees(latitude - np.arctan2(sight_km[1], sight_km[0]))
    peak_deg = skyfield.elevation_deg(satellite, site, satellite.epoch)[0]
    assert peak_deg == pytest.approx(highest_deg, abs=0.15)  # SGP4's periodic terms move the vertex by 2 km
    assert skyfield.elevation_deg(satellite, site, START) == pytest.approx(10, abs=0.001)
    assert f"peaks at {peak_deg:.1f}°" in caplog.text


def test_the_highest_peak_may_be_asked_for_as_it_is_printed(skyfield):
    satellite = circular_satellite((1.35, 103.82), 8062, 0, 87.6, 10, START)
    assert skyfield.elevation_deg(satellite, (1.35, 103.82), satellite.epoch) == pytest.approx(87.6, abs=0.05)


def test_the_tokyo_pass_takes_531_s():
    assert circular_plan(TOKYO, 600, None, 90, 10, START, None).duration_s == pytest.approx(531, abs=1)


@pytest.mark.parametrize(("latitude_deg", "low", "high"), [(0, 53, 53), (-50, 53, 53), (-70, 70, 71)])
def test_the_inclination_is_raised_only_as_needed(latitude_deg, low, high):
    assert low <= circular_satellite((latitude_deg, 0), 600, None, 90, 10, START).inclination_deg <= high


def test_a_duration_cuts_the_pass_or_runs_on():
    short, day = (circular_plan(TOKYO, 600, None, 90, 10, START, duration_s) for duration_s in (5, 86400))
    assert [(interval.start_s, interval.end_s) for interval in short.intervals] == [(0, 5)]
    assert day.intervals[0].end_s == pytest.approx(531, abs=1)
    assert day.intervals[1].start_s > 5000


def test_impossible_passes_are_refused():
    with pytest.raises(
        InputError, match=r"inclination_deg = 10 .* highest elevation there is -1.*leave it out"
    ):
        circular_satellite(TOKYO, 600, 10, 90, 10, START)
    with pytest.raises(InputError, match=r"is 87.6°.* leave out orbit.max_elevation_deg"):
        circular_satellite((1.35, 103.82), 8062, 0, 60, 10, START)
    with pytest.raises(InputError, match=r"max_elevation_deg = 10 .*min_elevation_deg = 10"):
        circular_satellite(TOKYO, 600, None, 10, 10, START)


def test_a_warm_start_imports_nothing_slow():
    cold = circular_plan(TOKYO, 600, None, 90, 10, START, None)
    script = f"""
import sys, numpy
from beamhop.orbit import circular, plan
warm = circular.circular_plan({TOKYO}, 600, None, 90, 10, plan.DEFAULT_START, None)
warm.intervals[0].track.states(numpy.zeros(1))
assert not {{"scipy", "skyfield.api"}} & set(sys.modules)
print(ascii(warm))
"""
    models = Path(beamhop.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=models, text=True).strip() == ascii(
        cold
    )
