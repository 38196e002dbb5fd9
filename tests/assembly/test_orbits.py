"""From a scenario's [orbit] to its plan."""

import logging

import pytest
from sgp4.io import fix_checksum

import sim
from sim.assembly import orbits

SINGAPORE = {"site.latitude_deg": 1.35, "site.longitude_deg": 103.82}
IRIDIUM = SINGAPORE | {
    "orbit.kind": "walker",
    "orbit.satellites": 66,
    "orbit.planes": 6,
    "orbit.phasing": 3,
    "orbit.inclination_deg": 86.4,
    "orbit.altitude_km": 780,
    "orbit.min_elevation_deg": 8.2,
    "time.duration_s": 21600,
}


@pytest.fixture(autouse=True)
def empty_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.toml").write_text("seed = 1")


def scenario(settings):
    return sim.load("empty.toml", settings)


def coverage(settings):
    plan = orbits.plan(scenario(settings))
    return sum(interval.end_s - interval.start_s for interval in plan.intervals) / plan.duration_s


def test_a_near_polar_delta_draws_a_warning(caplog):
    assert coverage(IRIDIUM) < 0.7
    assert "orbit.raan_spread_deg = 180" in caplog.text


def test_iridium_covers_the_equator_as_a_star(caplog):
    # At 8.2° the footprints only just meet on the equator, so a gap of a second or two can open.
    assert coverage(IRIDIUM | {"orbit.raan_spread_deg": 6 * 31.6}) > 0.999
    assert not caplog.messages


def test_long_planning_shows_progress(monkeypatch, caplog):
    monkeypatch.setattr("beamhop.orbit.passes._PROGRESS_S", 0)
    with caplog.at_level(logging.INFO, "beamhop"):
        coverage(IRIDIUM | {"orbit.inclination_deg": 53})
    assert "Looking for passes of 66 satellites: 0 %" in caplog.messages
    assert "Timing the passes of 66 satellites: 0 %" in caplog.messages
    assert "Planning the handovers: 0 %" in caplog.messages


def write_tle(path, *sets):
    lines = []
    for day, second in sets:
        lines += [f"1 70001U 25001A   250{day}.00000000  .00000000  00000+0  00000+0 0  999", second]
    path.write_text("\n".join(map(fix_checksum, lines)))
    return {"orbit.kind": "elements", "orbit.file": str(path)}


def test_a_history_is_flown_from_the_set_nearest_the_start(tmp_path):
    second = "2 70001  51.6400 100.0000 0001000   0.0000   0.0000 15.50000000    1"
    settings = write_tle(tmp_path / "history.tle", ("01", second), ("13", second))
    for start, day in [({"orbit.start": "2025-01-02T00:00:00Z"}, 1), ({}, 13)]:
        assert orbits.plan(scenario(settings | start)).intervals[0].track.satellite.epoch.day == day


def test_a_geostationary_satellite_gives_the_same_at_every_hour(tmp_path):
    second = "2 70001   0.0300  90.0000 0001000   0.0000 150.0000  1.00273000    1"
    settings = write_tle(tmp_path / "geo.tle", ("01", second)) | {
        "time.duration_s": 0.01,
        "beams": {"count": 7, "spacing_km": 300},
        "antenna.elements": [256, 64],
        "link": {"fading": "none", "precoder": "none", "terminal_gain_dbi": 40},
        "users.count": 7,
        "traffic.demand_mbps": 100,
        "atmosphere": {"model": "fixed", "loss_db": 1},
        "scheduler.algorithms": ["full"],
    }
    starts = [{"orbit.start": f"2025-01-01T{hour:02}:00:00Z"} for hour in (3, 7, 15)]
    sinr_db = [sim.run(scenario(settings | start), report=False).snapshots.sinr_db for start in starts]
    for later in sinr_db[1:]:
        assert later.to_numpy() == pytest.approx(sinr_db[0].to_numpy(), abs=0.1)
