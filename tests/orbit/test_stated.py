"""Satellites at stated positions, from their place in the sky to the results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield.api import load, wgs84

import sim
from beamhop import InputError
from beamhop.geometry.array_frame import array_axes
from beamhop.geometry.earth import local_axes
from beamhop.orbit.observer import Observer
from beamhop.orbit.plan import DEFAULT_START
from beamhop.orbit.stated import stated_tracks
from sim.assembly.serving import serving
from sim.assembly.setup import prepare
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate

GEO_KM = 35_786
FIXED = CLEAR | {"orbit.kind": "fixed", "beams.count": 7, "users.count": 10}
GEO = FIXED | {"orbit.altitude_km": GEO_KM}
# Three cells on the equator, 0°, 5° and 30° east of the site.
CELLS = "latitude_deg,longitude_deg\n0,0\n0,5\n0,30\n"
EQUATOR = {"site": {"latitude_deg": 0, "longitude_deg": 0}, "beams.count": None, "orbit.serving": "cell"}


def skyfield_sees(site_deg, position_deg, altitude_km=GEO_KM):
    line = wgs84.latlon(*position_deg, 1000 * altitude_km) - wgs84.latlon(*site_deg)
    elevation, azimuth, distance = line.at(load.timescale().from_datetime(DEFAULT_START)).altaz()
    return elevation.degrees, azimuth.degrees, distance.km


@pytest.fixture
def three_cells(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS)
    return FIXED | EQUATOR | {"beams.file": tmp_path / "cells.csv", "users": {"per_beam": 1, "count": None}}


def first_assignment(overrides):
    setup = prepare(sim.load(TOKYO, overrides))[0]
    return next(serving(setup, setup.users.places_km(0), []).spans).assignment


def names(assignment):
    return [assignment.names[own] if own >= 0 else None for own in assignment.satellite_of_cell]


@pytest.mark.parametrize("serving", ["site", "cell"])
@pytest.mark.parametrize(
    ("site_deg", "longitude_deg"),
    [
        ((35.68, 139.65), 110),
        ((-33.92, 18.42), -30),
        ((64.1, -21.9), 340),
        ((-17.7, 178.1), -150),
        ((0, 9), 13),
    ],
)
def test_a_geostationary_satellite_is_where_skyfield_sees_it(site_deg, longitude_deg, serving):
    site = dict(zip(("latitude_deg", "longitude_deg"), site_deg, strict=True))
    keys = {"site": site, "orbit.positions": [[0, longitude_deg]], "orbit.serving": serving}
    cycle = simulate(GEO | keys | {"beams.count": 1}).cycles.iloc[0]
    elevation_deg, azimuth_deg, range_km = skyfield_sees(site_deg, (0, longitude_deg))
    assert cycle.elevation_deg == pytest.approx(elevation_deg, abs=0.005)
    assert cycle.azimuth_deg == pytest.approx(azimuth_deg, abs=0.005)
    assert cycle.range_km == pytest.approx(range_km, abs=1)


def test_a_far_cell_has_its_own_elevation(tmp_path):
    (tmp_path / "naha.csv").write_text("latitude_deg,longitude_deg\n26.2,127.7\n")
    keys = {"beams.file": tmp_path / "naha.csv", "beams.count": None, "orbit.serving": "cell"}
    results = simulate(GEO | keys | {"orbit.positions": [[0, 162]]})
    assert results.cycles.elevation_deg[0] == pytest.approx(
        skyfield_sees((26.2, 127.7), (0, 162))[0], abs=0.05
    )


def test_an_array_faces_its_own_east():
    (track,) = stated_tracks(Observer.at((60, 10), DEFAULT_START), np.array([(65.0, 35.0)]), 1200)
    along, _, nadir = array_axes(np.hstack(track.states(np.zeros(1)))[0]) @ local_axes(60, 10)
    east, _, up = local_axes(65, 35)
    assert_allclose([along, nadir], [east, -up], atol=0.002)


@pytest.mark.parametrize("handover", ["longest", "highest"])
def test_the_site_and_each_cell_take_the_highest_above_the_mask(handover, three_cells):
    keys = three_cells | {"orbit.positions": [[0, -8], [1, 6], [-1, 1]], "orbit.handover": handover}
    assert names(first_assignment(keys)) == ["fixed 2", "fixed 1", None]
    at_site = {key: value for key, value in keys.items() if key not in ("beams.file", "orbit.serving")}
    assert set(simulate(at_site).cycles.satellite) == {"fixed 2"}


def test_the_exclusion_holds_for_stated_positions(three_cells):
    """From the equator the arc runs through the zenith, and 3° of latitude are 31° in the sky."""
    keys = three_cells | {"orbit.positions": [[0, 0], [3, -1], [0, 30]], "orbit.min_elevation_deg": 45}
    assert names(first_assignment(keys)) == ["fixed 0", None, "fixed 2"]
    assignment = first_assignment(keys | {"orbit.gso_exclusion_deg": 18})
    assert names(assignment) == ["fixed 1", None, None]
    assert assignment.excluded.tolist() == [False, False, True]


def test_a_rule_sees_satellites_that_never_set(three_cells, tmp_path):
    (tmp_path / "rule.py").write_text(
        "import numpy as np\n"
        "def western(sky):\n"
        "    lasts = np.isinf(sky.time_left_s) & (sky.azimuth_deg > 180)\n"
        "    return np.where(lasts.any(axis=1), lasts.argmax(axis=1), -1)\n"
    )
    keys = {"orbit.positions": [[0, 1], [0, -4]], "orbit.handover": f"{tmp_path / 'rule.py'}:western"}
    assert names(first_assignment(three_cells | keys)) == ["fixed 1", "fixed 0", None]


def test_cells_by_angle_are_seen_from_the_highest():
    keys = GEO | {"beams.spacing_deg": 0.3, "orbit.positions": [[0, 60], [0, 139.65]]}
    east_km, north_km = np.ptp(prepare(sim.load(TOKYO, keys))[0].cells.centres_km, axis=0)
    elevation_deg, _, range_km = skyfield_sees((35.676, 139.65), (0, 139.65))
    step_km = range_km * np.radians(0.3)
    assert east_km == pytest.approx(np.sqrt(3) * step_km, rel=0.01)
    assert north_km == pytest.approx(2 * step_km / np.sin(np.radians(elevation_deg)), rel=0.01)


@pytest.mark.usefixtures("inline")
def test_a_study_sweeps_positions_and_is_saved_whole(tmp_path, caplog):
    sweep = {"orbit.positions": [[[35, 139]], [[28, 132], [20, 120]]], "orbit.serving": ["site", "cell"]}
    keys = FIXED | {"traffic.demand_mbps": 500, "study": {"realisations": 2, "sweep": sweep}}
    study = simulate(keys, out=tmp_path / "out").study
    assert not caplog.messages
    assert study.delivered_mbps[:2].min() > study.delivered_mbps[2:].max()
    assert sim.run(tmp_path / "out" / "scenario.toml").study.delivered_mbps.equals(study.delivered_mbps)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"orbit.positions": [0, 140]}, r"list such pairs, as in \[\[0, 140\]\]"),
        ({"orbit.positions": [[0, 140, 600]]}, "list such pairs"),
        ({"orbit.positions": [[140, 0]]}, r"write \[latitude, longitude\]"),
        ({"orbit.positions": [[0, 400]]}, "longitude that is not between"),
        ({"orbit.positions": []}, "at least 1"),
        ({"orbit.positions": [[0, 140]]}, "has orbit.altitude_km = 35786"),
        ({"orbit.positions": [[17, 140]]}, "lower orbit.min_elevation_deg"),
        ({"orbit.positions": [[35, 140]], "orbit.elevation_deg": 50}, "replaces orbit.elevation_deg"),
        ({"orbit.positions": [[22, 140]], "beams.spacing_km": 900}, "below the horizon; move it nearer"),
        ({}, "or orbit.positions"),
    ],
)
def test_bad_positions_are_refused_with_the_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(FIXED | keys)
