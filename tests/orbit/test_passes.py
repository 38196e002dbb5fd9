from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from sgp4.io import verify_checksum
from skyfield.api import EarthSatellite, wgs84

from beamhop.orbit.circular import circular_satellite
from beamhop.orbit.elements import walker_shell
from beamhop.orbit.passes import find_passes
from beamhop.orbit.plan import DEFAULT_START as START

TOKYO = (35.6761919, 139.6503106)
SECOND = timedelta(seconds=1)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"revolutions_per_day": 16.2, "bstar": 0.0},
        {"revolutions_per_day": 2.0},
        {"revolutions_per_day": 6.0, "eccentricity": 0.45},
    ],
)
def test_passes_match_skyfield(skyfield, leo, changes):
    satellite = replace(leo, **changes)
    passes = find_passes([satellite], TOKYO, START, 2 * 86400, 10)
    window = skyfield.times(START, [0, 2 * 86400])
    times, events = skyfield.satellite(satellite).find_events(wgs84.latlon(*TOKYO), *window, 10)
    rises = [(each.rise - START) / SECOND for each in passes if each.rise > START]
    assert len(rises) > 1
    assert rises == pytest.approx(
        [(time - START) / SECOND for time in times[events == 0].utc_datetime()], abs=1
    )
    for each in passes:
        # Skyfield's own events are good to 0.5 s, which can be 0.05°.
        for edge in (each.rise, each.set):
            assert skyfield.elevation_deg(satellite, TOKYO, edge) == pytest.approx(10, abs=0.001)
        before, peak, after = skyfield.elevation_deg(satellite, TOKYO, each.peak, [-1, 0, 1])
        assert before < peak > after
        assert peak == pytest.approx(each.max_elevation_deg, abs=0.001)


@pytest.mark.parametrize("altitude_km", [600, 20_000])
@pytest.mark.parametrize(("share", "duration_s"), [(-0.01, 300), (0.3, 0.01), (0.99, 600)])
def test_a_pass_at_an_edge_or_around_the_window_is_whole(skyfield, altitude_km, share, duration_s):
    satellite = circular_satellite(TOKYO, altitude_km, None, 70, 10, START)
    length = 2 * (satellite.epoch - START)
    (whole,) = find_passes([satellite], TOKYO, satellite.epoch, 1, 10)
    (found,) = find_passes([satellite], TOKYO, START + share * min(length, whole.set - START), duration_s, 10)
    assert abs(found.rise - START) < 0.01 * SECOND
    assert skyfield.elevation_deg(satellite, TOKYO, found.set) == pytest.approx(10, abs=0.001)
    assert found.max_elevation_deg == pytest.approx(70, abs=0.005)


@pytest.mark.parametrize(("peak_deg", "mask_deg"), [(10.002, 10), (89, 88)])
@pytest.mark.parametrize("early_s", [7, 30, 45])
def test_a_pass_of_seconds_is_found_between_samples(peak_deg, mask_deg, early_s):
    satellite = circular_satellite(TOKYO, 300, None, peak_deg, mask_deg, START)
    (found,) = find_passes([satellite], TOKYO, START - early_s * SECOND, 600, mask_deg)
    assert found.rise < found.peak < found.set < found.rise + 10 * SECOND
    assert not find_passes([satellite], TOKYO, START - early_s * SECOND, 600, peak_deg + 0.01)


def test_passes_just_outside_the_window_are_left_out():
    satellite = circular_satellite(TOKYO, 600, None, 90, 10, START)
    assert not find_passes([satellite], TOKYO, START - 101 * SECOND, 100, 10)
    assert not find_passes([satellite], TOKYO, START + 532 * SECOND, 100, 10)


def test_a_satellite_that_never_sets_fills_the_window(geostationary):
    (found,) = find_passes([geostationary], TOKYO, START, 3600, 10)
    assert START == found.rise <= found.peak <= found.set == START + 3600 * SECOND


def test_passes_are_sorted_whatever_the_chunks(monkeypatch):
    shell = walker_shell(60, 6, 1, 800, 60, START)
    passes = find_passes(shell, TOKYO, START, 3600, 10)
    assert len(passes) > 5
    assert [each.rise for each in passes] == sorted(each.rise for each in passes)
    monkeypatch.setattr("beamhop.orbit.passes._CHUNK_SAMPLES", 700)
    assert find_passes(shell, TOKYO, START, 3600, 10) == passes


def test_the_example_file_has_a_high_pass_over_cape_town(skyfield):
    lines = (Path(__file__).parents[2] / "scenarios" / "example_satellites.tle").read_text().splitlines()
    data = [line for line in lines if not line.startswith("EXAMPLE-")]
    verify_checksum(*data)
    assert {len(line) for line in data} == {69}
    assert lines[0] == "EXAMPLE-1"
    satellite = EarthSatellite(lines[1], lines[2], ts=skyfield.timescale)
    times = skyfield.times(satellite.epoch.utc_datetime(), range(0, 900, 5))
    elevation_deg = (satellite - wgs84.latlon(-33.92, 18.42)).at(times).altaz()[0].degrees
    assert elevation_deg[0] < 10
    assert elevation_deg.max() > 80


@pytest.mark.parametrize("anomaly_deg", [200, 241, 270])
def test_a_satellite_that_never_sets_peaks_within_the_window(skyfield, geostationary, anomaly_deg):
    site = (35.68, 139.65)
    drifting = replace(geostationary, revolutions_per_day=0.99, inclination_deg=3, anomaly_deg=anomaly_deg)
    (found,) = find_passes([drifting], site, START, 3600, 10)
    elevation_deg = skyfield.elevation_deg(drifting, site, START, np.linspace(0, 3600, 61))
    assert found.cut
    assert found.max_elevation_deg == pytest.approx(elevation_deg.max(), abs=0.001)
    assert skyfield.elevation_deg(drifting, site, found.peak) == pytest.approx(elevation_deg.max(), abs=0.001)
