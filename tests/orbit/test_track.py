import pickle
import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from skyfield.api import wgs84

from beamhop.errors import InputError
from beamhop.geometry.earth import EARTH_RADIUS_KM, look_angles_deg
from beamhop.orbit.observer import Observer, julian_dates
from beamhop.orbit.track import FixedTrack, Sgp4Track

TOKYO = (35.6761919, 139.6503106)


@pytest.mark.parametrize("site", [TOKYO, (-33.92, 18.42), (0.0, -180.0), (90.0, 0.0)])
@pytest.mark.parametrize("revolutions", [15.05, 2.0])
@pytest.mark.parametrize("year", [2017, 2025, 2040])  # UT1 − UTC was 0.5 s in 2017, which is 250 m
def test_states_match_skyfield(skyfield, leo, site, revolutions, year):
    start = datetime(year, 3, 1, 23, 30, 1, 250_000, tzinfo=UTC)
    satellite = replace(leo, epoch=start - timedelta(days=1), revolutions_per_day=revolutions)
    time_s = np.linspace(0, 5400, 7)
    position_km, velocity_km_s = Sgp4Track(satellite, Observer.at(site, start)).states(time_s)
    seen = skyfield.seen(satellite, site, start, time_s)
    expected_km = seen.frame_xyz(wgs84.latlon(*site)).km[[1, 0, 2]].T  # its axes are north, east, up
    assert np.linalg.norm(position_km - expected_km, axis=1).max() < 0.010
    elevation, azimuth, _, _, _, range_rate = seen.frame_latlon_and_rates(wgs84.latlon(*site))
    assert look_angles_deg(position_km)[0] == pytest.approx(elevation.degrees, abs=1e-3)
    assert look_angles_deg(position_km)[1] == pytest.approx(azimuth.degrees, abs=1e-3)
    radial_km_s = (position_km * velocity_km_s).sum(axis=1) / np.linalg.norm(position_km, axis=1)
    assert radial_km_s == pytest.approx(range_rate.km_per_s, abs=1e-5)


def test_velocity_is_relative_to_the_ground(leo):
    position_km, velocity_km_s = Sgp4Track(leo, Observer.at(TOKYO, leo.epoch)).states(
        np.array([-0.5, 0, 0.5])
    )
    assert velocity_km_s[1] == pytest.approx(position_km[2] - position_km[0], abs=1e-4)


def headings(satellite, site, time_s):
    """The array's x′ axis, and the direction from the Earth's centre, along the site's axes."""
    position_km, velocity_km_s = Sgp4Track(satellite, Observer.at(site, satellite.epoch)).states(time_s)
    up = position_km + np.array([0, 0, EARTH_RADIUS_KM])
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    level = velocity_km_s - up * (up * velocity_km_s).sum(axis=1, keepdims=True)
    return level / np.linalg.norm(level, axis=1, keepdims=True), up


@pytest.mark.parametrize("inclination_deg", [0.03, 5, 45])
def test_a_geosynchronous_array_heads_east_within_its_inclination(geostationary, inclination_deg):
    satellite = replace(geostationary, inclination_deg=inclination_deg)
    heading, up = headings(satellite, (0.0, 140.0), np.arange(0, 86400, 600.0))
    east = np.cross([0, 1, 0], up)
    cosine = (heading * east).sum(axis=1) / np.linalg.norm(east, axis=1)
    assert np.degrees(np.arccos(cosine.min())) == pytest.approx(inclination_deg, abs=0.05)


@pytest.mark.parametrize(
    ("revolutions", "eccentricity", "inclination_deg"),
    [(2.006, 0.72, 63.4), (1.0027, 0.27, 63.4), (1.0027, 0.075, 41), (2.25, 0.73, 0.5), (1.05, 0, 15)],
    ids=["Molniya", "Tundra", "quasi-zenith", "transfer", "drifting"],
)
def test_the_heading_turns_smoothly_at_an_apogee(leo, revolutions, eccentricity, inclination_deg):
    shape = {"revolutions_per_day": revolutions, "eccentricity": eccentricity, "perigee_deg": 270}
    satellite = replace(leo, inclination_deg=inclination_deg, anomaly_deg=90, bstar=0, **shape)
    heading, _ = headings(satellite, (0.0, 0.0), np.arange(0, 43200 / revolutions, 60.0))
    turn_deg = np.degrees(np.linalg.norm(np.diff(heading, axis=0), axis=1))
    assert turn_deg.max() < 0.5  # in a minute: the orbit's turning and the Earth's, each about 0.25°


def test_the_time_zone_of_the_start_does_not_matter(leo):
    local = leo.epoch.astimezone(timezone(timedelta(hours=9)))
    states = [Sgp4Track(leo, Observer.at(TOKYO, start)).states(np.zeros(1)) for start in (leo.epoch, local)]
    np.testing.assert_array_equal(*states)


def test_a_used_track_can_be_sent_to_a_worker(leo):
    track = Sgp4Track(leo, Observer.at(TOKYO, leo.epoch))
    states, sent = track.states(np.arange(3.0)), pickle.dumps(track)
    assert len(sent) < 2000
    np.testing.assert_array_equal(pickle.loads(sent).states(np.arange(3.0)), states)


def test_many_positions_take_little_memory(leo):
    """Skyfield's default route takes 884 MB for these."""
    track = Sgp4Track(leo, Observer.at(TOKYO, leo.epoch))
    tracemalloc.start()
    track.states(np.arange(40_000) * 0.01)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 20e6


@pytest.mark.parametrize(
    ("revolutions", "eccentricity"),
    [(16.2, 0.001), (2.006, 0.72), (2.0, 0.0), (1.0027, 0.0)],
    ids=["low", "Molniya at its perigee", "medium", "geosynchronous"],
)
def test_between_seconds_the_track_is_skyfields_to_a_centimetre(skyfield, leo, revolutions, eccentricity):
    satellite = replace(leo, revolutions_per_day=revolutions, eccentricity=eccentricity, anomaly_deg=0)
    time_s = np.array([-1.25, -0.5, 0.0, 0.37, 255.5, 256.0, 256.81])
    position_km, _ = Sgp4Track(satellite, Observer.at(TOKYO, leo.epoch)).states(time_s)
    seen = skyfield.seen(satellite, TOKYO, leo.epoch, time_s)
    north_km, east_km, up_km = seen.frame_xyz(wgs84.latlon(*TOKYO)).km
    assert position_km == pytest.approx(np.column_stack([east_km, north_km, up_km]), abs=1e-5, rel=0)


def test_a_state_does_not_depend_on_the_times_asked_for_with_it(leo):
    track = Sgp4Track(leo, Observer.at(TOKYO, leo.epoch))
    time_s = np.array([9000.1, -0.3, 0.0, 255.99, 256.0, 0.0])
    alone = [np.hstack(track.states(np.array([each]))) for each in time_s]
    assert np.hstack(track.states(time_s)) == pytest.approx(np.vstack(alone), abs=1e-10, rel=0)
    assert np.shape(track.states(np.zeros(0))) == (2, 0, 3)


def test_memory_does_not_grow_with_the_run(leo):
    track = Sgp4Track(leo, Observer.at(TOKYO, leo.epoch))
    kept_bytes = []
    tracemalloc.start()
    for start_s, end_s in [(0.0, 86400), (86400, 1.25 * 86400)]:
        for time_s in np.arange(start_s, end_s, 250):
            track.states(np.array([time_s]))
        kept_bytes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert kept_bytes[1] < 13e6  # 256 chunks; all 30 hours would take 21 MB
    assert kept_bytes[1] - kept_bytes[0] < 0.2e6  # a quarter of a day, if it were kept, would take 4 MB


def test_a_satellite_is_followed_up_to_its_first_error_code(leo):
    sinking = replace(leo, bstar=0.1)
    propagator = sinking.propagator()
    time_s = np.arange(0.0, 30 * 86400, 600)
    failed_s = time_s[np.flatnonzero(propagator.sgp4_array(*julian_dates(leo.epoch, time_s))[0])[0]]
    time_s = failed_s + np.arange(-600, 0.5, 0.5)
    failure = np.flatnonzero(propagator.sgp4_array(*julian_dates(leo.epoch, time_s))[0])[0]
    track = Sgp4Track(sinking, Observer.at(TOKYO, leo.epoch))
    assert np.isfinite(track.states(time_s[:failure])).all()
    with pytest.raises(InputError, match=f"to {time_s[failure]:.0f} s into the run"):
        track.states(time_s[: failure + 1])


def test_an_error_code_is_refused(leo):
    with pytest.raises(InputError, match="SGP4 cannot follow LEO"):
        Sgp4Track(replace(leo, bstar=0.1), Observer.at(TOKYO, leo.epoch)).states(np.arange(30) * 86400.0)


@pytest.mark.parametrize("elevation_deg", [5, 25, 55, 90])
def test_a_fixed_satellite_stands_west_and_heads_east(elevation_deg):
    position_km, velocity_km_s = FixedTrack(600, elevation_deg).states(np.array([0.0, 100.0]))
    from_centre_km = position_km + np.array([0, 0, EARTH_RADIUS_KM])
    assert np.linalg.norm(from_centre_km, axis=1) == pytest.approx(EARTH_RADIUS_KM + 600)
    assert np.transpose(look_angles_deg(position_km)) == pytest.approx(np.array([[elevation_deg, 270]] * 2))
    assert (from_centre_km * velocity_km_s).sum(axis=1) == pytest.approx(0, abs=1e-9)
    assert (velocity_km_s[:, 0] > 0).all()
    assert (velocity_km_s[:, 1] == 0).all()
