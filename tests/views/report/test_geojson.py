"""Results on a map: their latitudes and longitudes, and map.geojson."""

import json
import math
import shutil

import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose

import sim
from beamhop.geometry.cells import cells_by_angle, cells_by_distance, listed_cells, nearest_beam
from beamhop.geometry.earth import EARTH_RADIUS_KM, to_coordinates_deg, to_places_km
from beamhop.orbit.track import FixedTrack
from sim.views.report import write_report
from sim.views.report.geojson import geojson
from sim.views.report.polygons import rings_deg, tiles_km
from sim.views.report.run import Run
from tests.support.command import ROOT, TOKYO
from tests.support.constellations import SPARSE_SHELL
from tests.support.scenarios import CLEAR, simulate, standing
from tests.views.report.runs import FIXED, NAMES, QUICK, saved

FIJI = {"site.latitude_deg": -17, "site.longitude_deg": 179.5}
ACROSS_DEG = [(-17.123, 179.25), (-17, 179.9), (-16.5, -179.654321), (0.0, -170.0), (-41.3, 174.78)]


def features(results, kind):
    def refuse(constant):
        raise AssertionError(f"JSON has no {constant}")

    collection = json.loads(geojson(Run(results)), parse_constant=refuse)
    assert collection["type"] == "FeatureCollection" and "crs" not in collection
    return [own for own in collection["features"] if own["properties"]["kind"] == kind]


def values(own, key):
    return np.array([feature["properties"][key] for feature in own], float)


def area_km2(ring_deg):
    """On the sphere, by Green's theorem. It is positive if the ring runs anticlockwise."""
    longitude, latitude = np.radians(ring_deg).T
    return -(EARTH_RADIUS_KM**2) * np.trapezoid(np.sin(latitude), longitude)


@pytest.fixture
def across(tmp_path):
    rows = "".join(f"{latitude},{longitude}\n" for latitude, longitude in ACROSS_DEG)
    (tmp_path / "places.csv").write_text(f"latitude_deg,longitude_deg\n{rows}")
    files = dict.fromkeys(("beams.file", "users.file"), tmp_path / "places.csv")
    return CLEAR | standing(90) | FIJI | files | {"orbit.altitude_km": 8000}


def test_degrees_come_back_as_they_were_given(across):
    results = simulate(across)
    for table in (results.beams, results.users):
        assert list(zip(table.latitude_deg, table.longitude_deg, strict=True)) == ACROSS_DEG
    points = [user["geometry"]["coordinates"] for user in features(results, "user")]
    assert points == [[longitude, latitude] for latitude, longitude in ACROSS_DEG]


def test_the_satellites_degrees_lie_as_far_from_the_site_as_their_kilometres():
    service = simulate(SPARSE_SHELL | FIJI | {"time.duration_s": 0.4}).service
    assert (service.longitude_deg < 0).any() and (service.longitude_deg > 0).any()
    north, east = np.radians(service.latitude_deg), np.radians(service.longitude_deg - 179.5)
    site = math.radians(-17)
    arc = np.arccos(math.sin(site) * np.sin(north) + math.cos(site) * np.cos(north) * np.cos(east))
    assert_allclose(EARTH_RADIUS_KM * arc, np.hypot(service.east_km, service.north_km))
    assert (np.sign(np.sin(east)) == np.sign(service.east_km)).all()


@pytest.mark.parametrize(
    "site_deg", [(35.7, 139.7), (-17, 179.9), (0, 180), (60, -180), (90, 0), (-89.9, 30), (89.5, 170)]
)
def test_a_lattice_is_hexagons_anywhere_on_earth(site_deg):
    cells = list(rings_deg(tiles_km(cells_by_distance(19, 40, 1)), site_deg))
    assert_allclose([sum(map(area_km2, own)) for own in cells], math.sqrt(3) / 2 * 40**2, rtol=0.01)
    for ring in (ring for own in cells for ring in own):
        assert ring[0] == ring[-1] and area_km2(ring) > 0
        assert (np.abs(ring) <= [180, 90]).all()
        is_along_a_pole = np.abs(ring)[:, 1] == 90
        assert (abs(np.diff(ring, axis=0)[:, 0]) < 180)[~is_along_a_pole[1:]].all()
    assert any(len(own) == 2 for own in cells) == (site_deg[1] != 139.7)


def layouts():
    rng = np.random.default_rng(3)
    grid_deg = np.mgrid[-19:-15:0.5, 178:182:0.5].reshape(2, -1).T
    low = np.hstack(FixedTrack(600, 25).states(np.zeros(1)))[0]
    centres_km = {
        "scattered": rng.uniform(-500, 500, (80, 2)),
        "a grid of degrees": to_places_km(grid_deg, (-17, 179.5)),
        "a row": np.array([[0.0, 0], [50, 0], [100, 0]]),
        "alone": np.array([[40.0, 0]]),
    }
    listed = {name: listed_cells(own, np.zeros(len(own), int), 60) for name, own in centres_km.items()}
    return listed | {"stretched": cells_by_angle(61, 2, 1, low)}


@pytest.mark.parametrize("name", layouts())
def test_a_place_lies_in_the_polygon_of_its_nearest_cell_alone(name):
    cells, site_deg = layouts()[name], (-17, 179.5)
    rng = np.random.default_rng(4)
    near = rng.integers(len(cells), size=4000)
    places_km = cells.centres_km[near] + cells.radii_km[near, None] * rng.uniform(-1.5, 1.5, (4000, 2))
    points_deg = to_coordinates_deg(places_km, site_deg)[:, ::-1]
    inside = np.array(
        [
            np.any([Path(ring).contains_points(points_deg) for ring in own], axis=0)
            for own in rings_deg(tiles_km(cells), site_deg)
        ]
    )
    nearest = nearest_beam(cells.centres_km, places_km)
    radii = np.hypot(*(places_km - cells.centres_km[nearest]).T) / cells.radii_km[nearest]
    assert inside.sum(axis=0).max() == 1
    assert not inside[:, radii > 1.8].any()
    own = inside[nearest, np.arange(4000)][cells.contain(nearest, places_km)]
    assert len(own) > 1000 and own.mean() > 0.997  # a side is straight in degrees, so it strays by metres


def test_a_square_grid_has_no_holes_and_a_missing_cell_leaves_one():
    def areas_km2(centres_km):
        tiles = tiles_km(listed_cells(centres_km, np.zeros(len(centres_km), int), 0))
        return [area_km2(ring) for (ring,) in rings_deg(tiles, (0, 0))]

    assert areas_km2(np.mgrid[-1:2, -1:2].reshape(2, -1).T * 10.0)[4] == pytest.approx(100, rel=1e-3)
    (alone_km2,) = areas_km2(np.array([[0.0, 0], [10, 0]]))[:1]
    assert alone_km2 < 12 * math.tan(math.pi / 12) * 10**2 / 3  # the twelve sides about its radius
    about_a_hole = areas_km2(cells_by_distance(37, 10, 1).centres_km[1:])[:6]
    assert_allclose(about_a_hole, math.sqrt(3) / 2 * 10**2, rtol=0.06)


def test_the_properties_are_the_tables_and_add_up_to_the_run():
    settings = {"users.count": 12, "traffic.demand_mbps": 400, "traffic.deadline_ms": 30}
    results = simulate(CLEAR | standing(30, 20) | settings, ["greedy", "random"])
    cells, users = features(results, "cell"), features(results, "user")
    count = values(cells, "users")
    assert (len(cells), len(users), count.sum(), count.min()) == (19, 12, 12, 0) and count.max() > 1
    assert cells[count.argmin()]["properties"]["greedy_loss_ratio"] is None
    for name, means in results.summary["algorithms"].items():
        rows = results.users[results.users.algorithm == name]
        for key in ("outage", "loss_ratio", "mean_delay_ms"):
            assert_allclose(values(users, f"{name}_{key}"), rows[key])
        assert_allclose(
            values(cells, f"{name}_lit_share"), results.beams.query("algorithm == @name").lit_share
        )
        mbps = values(cells, f"{name}_delivered_mbps")
        assert mbps.sum() == pytest.approx(means["delivered_mbps"])
        assert values(cells, "offered_mbps").sum() == pytest.approx(12 * 400)
        assert np.nansum(count * values(cells, f"{name}_outage")) / 12 == pytest.approx(means["outage"])
        delay_ms = np.nansum(mbps * values(cells, f"{name}_mean_delay_ms")) / mbps.sum()
        assert delay_ms == pytest.approx(means["mean_delay_ms"])


@pytest.mark.slow
def test_names_stay_as_they_are(shell):
    collection = json.loads((shell.folder / "map.geojson").read_text("utf-8"))
    users = [feature["properties"] for feature in collection["features"][19:]]
    assert tuple(user["name"] for user in users) == NAMES
    assert "_東京 <b> $a^$_loss_ratio" in users[0]


@pytest.mark.parametrize("kind", ["pass", "constellation", "shares"])
def test_an_older_folder_has_a_map(kind):
    results = sim.read(ROOT / "tests/data/format_1" / kind)
    cells, users = features(results, "cell"), features(results, "user")
    assert len(cells) == results.beams.beam.nunique()
    assert_allclose(values(users, "longitude_deg"), results.users.longitude_deg[: len(users)])
    mbps = results.summary["algorithms"]["greedy"]["delivered_mbps"]
    assert values(cells, "greedy_delivered_mbps").sum() == pytest.approx(mbps)


@pytest.mark.slow
def test_our_map_goes_with_its_results_and_a_users_own_stays(tokyo, tmp_path, caplog):
    folder = shutil.copytree(tokyo.folder, tmp_path / "copy")
    again = sim.load(TOKYO, QUICK | FIXED)
    sim.run(again, out=folder, force=True, report=False)
    assert not (folder / "map.geojson").exists()
    (folder / "map.geojson").write_text("mine")
    page = write_report(sim.run(again, out=folder, force=True, report=False), folder)
    assert (folder / "map.geojson").read_text() == "mine"
    assert "map.geojson is not from a report" in caplog.text and "map.geojson" not in page.read_text("utf-8")


def test_an_input_of_that_name_is_copied_under_another(tmp_path):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [139.8, 35.6]}, "properties": {}}
    (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [point]}))
    results = saved(tmp_path / "out", FIXED | {"users.file": tmp_path / "map.geojson"})
    assert results.scenario.users.file == "2-map.geojson"
