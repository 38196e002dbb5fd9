from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from skyfield.api import wgs84

from beamhop.errors import InputError
from beamhop.orbit.observer import Observer, julian_dates
from beamhop.orbit.passes import find_passes
from beamhop.orbit.plan import DEFAULT_START as START
from beamhop.orbit.plan import handover_plan, pass_plan
from beamhop.orbit.sky import Sky, median_epoch, usable

TOKYO = (35.6761919, 139.6503106)
DAY = timedelta(days=1)


def silently_at(leo, low_km, high_km):
    """A satellite long decayed, which SGP4 puts between two radii at the start with no error code."""
    falling = replace(leo, name="GHOST", revolutions_per_day=15.5, eccentricity=1e-4, bstar=0.002)
    days = np.arange(0, 800, 0.05)
    codes, teme_km, _ = falling.propagator().sgp4_array(*julian_dates(START, days * 86400))
    radius_km = np.linalg.norm(teme_km, axis=1)
    risen = (days > days[codes.argmax()]) & (codes == 0) & (low_km < radius_km) & (radius_km < high_km)
    return replace(falling, epoch=START - days[risen][0] * DAY)


def test_the_median_epoch_ignores_an_outlier(leo):
    assert median_epoch([replace(leo, epoch=START + days * DAY) for days in (1, -900, 0)]) == START


def test_good_satellites_pass_in_silence(leo, geostationary, caplog):
    molniya = replace(leo, revolutions_per_day=2.006, eccentricity=0.72, inclination_deg=63.4)
    assert usable([leo, geostationary, molniya], START + 3 * DAY, 86400) == [leo, geostationary, molniya]
    assert not caplog.records


@pytest.mark.parametrize(
    "changes",
    [
        {"revolutions_per_day": 0.0},
        {"revolutions_per_day": 17.5},
        {"eccentricity": 0.5},
        {"eccentricity": 1.2},
        {"node_deg": float("nan")},
        {"bstar": 0.5, "epoch": START - 10 * DAY},
        {"bstar": -0.5, "epoch": START - 13 * DAY},
    ],
)
def test_a_bad_satellite_is_skipped_and_named(leo, changes, caplog):
    assert usable([replace(leo, name="BAD", **changes), leo], START, 3600) == [leo]
    (message,) = caplog.messages
    assert "Skipped 1 of 2 satellites: BAD (" in message


@pytest.mark.parametrize(("low_km", "high_km"), [(6600, 7000), (20_000, 1e9)])
def test_a_decayed_satellite_without_an_error_code_is_never_used(leo, low_km, high_km):
    ghost = silently_at(leo, low_km, high_km)
    assert {each.satellite for each in find_passes([ghost, leo], TOKYO, START, 86400, 0)} == {leo}
    plan = handover_plan([ghost, leo], TOKYO, START, 86400, 0, "longest", 0)
    assert {interval.track.name for interval in plan.intervals} == {"LEO"}
    with pytest.raises(InputError, match=r"GHOST \(decayed\); use newer elements"):
        pass_plan(ghost, TOKYO, START, 10, None)


def test_an_absurd_position_is_out_of_sight(leo):
    sky = Sky([silently_at(leo, 20_000, 1e9)], Observer.at(TOKYO, START))
    assert sky.elevations_deg(np.zeros(1, dtype=np.int64), np.zeros(1)) == -90


@pytest.fixture
def sinking(leo):
    return replace(leo, name="SINKING", revolutions_per_day=16.25, eccentricity=1e-4, bstar=0.0015)


@pytest.mark.parametrize("days", [10, 300])
def test_the_passes_before_a_decay_are_kept(skyfield, sinking, days, caplog):
    time_s = np.arange(0, 6 * 86400, 30.0)
    teme_km = sinking.propagator().sgp4_array(*julian_dates(START, time_s))[1]
    decay_s = time_s[(np.linalg.norm(teme_km, axis=1) < 6478.135).argmax()]
    seen = skyfield.satellite(sinking).find_events(
        wgs84.latlon(*TOKYO), *skyfield.times(START, [0, decay_s]), 10
    )
    rises = [moment.utc_datetime() for moment, event in zip(*seen, strict=True) if event == 0]
    found = find_passes([sinking], TOKYO, START, days * 86400, 10)
    assert len(found) == len(rises) > 3
    assert all(abs((each.rise - rise).total_seconds()) < 1 for each, rise in zip(found, rises, strict=True))
    (message,) = caplog.messages
    assert f"SINKING at about {START + timedelta(seconds=decay_s):%Y-%m-%d %H}" in message


def test_a_run_is_served_until_the_decay(sinking, leo, caplog):
    passes = find_passes([sinking], TOKYO, START, 4 * 86400, 10)
    assert pass_plan(sinking, TOKYO, START, 10, None).duration_s < 600
    assert not caplog.messages
    assert len(pass_plan(sinking, TOKYO, START, 10, 30 * 86400).intervals) == len(passes)
    plan = handover_plan([sinking, leo], TOKYO, START, 30 * 86400, 10, "longest", 0)
    assert {interval.track.name for interval in plan.intervals if interval.end_s < 4 * 86400} == {
        "SINKING",
        "LEO",
    }
    assert {interval.track.name for interval in plan.intervals if interval.end_s > 5 * 86400} == {"LEO"}
    assert ["decays" in message for message in caplog.messages] == [True, True]


def test_the_start_in_use_is_not_advised(leo):
    with pytest.raises(InputError, match=r"\(decayed\); use elements of a satellite in orbit$"):
        usable([replace(leo, revolutions_per_day=16.9)], START, 60)


def test_a_window_that_ends_far_from_the_epoch_is_stale(leo, caplog):
    usable([leo], START, 40 * 86400)
    assert "Stale elements for the satellite: LEO (40 days" in caplog.text


def test_many_are_counted_in_one_warning(leo, caplog):
    usable([leo] + [replace(leo, name=f"BAD-{index}", eccentricity=0.9) for index in range(25)], START, 60)
    (message,) = caplog.messages
    assert "25 of 26" in message
    assert message.endswith("BAD-9 (decayed) and 15 more. To fly them, use other elements")


@pytest.mark.parametrize("days", [40, -40])
def test_stale_elements_draw_a_warning_with_their_age(leo, days, caplog):
    assert usable([leo], START + days * DAY, 60) == [leo]
    assert "LEO (40 days" in caplog.text


def test_no_satellites_are_refused():
    with pytest.raises(InputError, match="no satellites"):
        usable([], START, 60)
