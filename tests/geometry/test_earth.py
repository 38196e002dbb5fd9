import math

import numpy as np
import pytest

from beamhop.geometry import cells, earth
from beamhop.geometry.earth import EARTH_RADIUS_KM

DEGREE_KM = math.radians(EARTH_RADIUS_KM)


def test_full_hexagons():
    assert [cells.hexagon_beams(rings) for rings in range(5)] == [1, 7, 19, 37, 61]
    assert [cells.hexagon_rings(beams) for beams in (1, 6, 7, 18, 19, 20, 217)] == [0, 0, 1, 1, 2, 2, 8]


def test_beams_go_ring_by_ring_anticlockwise_from_east():
    east, north = cells.beam_centres_km(19, 40).T
    assert np.hypot(east, north) == pytest.approx([0] + [40] * 6 + [40 * math.sqrt(3), 80] * 6)
    bearings_deg = np.degrees(np.arctan2(north, east)) % 360
    assert bearings_deg[1:] == pytest.approx([*range(30, 360, 60), *range(0, 360, 30)])


def test_places_lie_on_the_sphere():
    quarter_km = 90 * DEGREE_KM
    points_km = earth.to_space_km(np.array([[0, 0], [quarter_km, 0], [0, -quarter_km]]))
    assert points_km / EARTH_RADIUS_KM == pytest.approx(np.array([[0, 0, 0], [1, 0, -1], [0, -1, -1]]))


def test_local_axes_on_the_equator():
    assert earth.local_axes(0, 90) == pytest.approx(np.array([[-1, 0, 0], [0, 0, 1], [0, 1, 0]]))


def test_a_degree_across_the_date_line_and_a_degree_south():
    places_km = earth.to_places_km(np.array([[0, -179.5], [-1, 179.5]]), (0, 179.5))
    assert places_km == pytest.approx(np.array([[DEGREE_KM, 0], [0, -DEGREE_KM]]), abs=1e-9)


@pytest.mark.parametrize("site", [(35.68, 139.65), (-33.92, 18.42), (0, 180), (90, 0)])
def test_coordinates_and_places_are_inverses(site):
    places_km = np.random.default_rng(0).uniform(-500, 500, (20, 2))
    assert earth.to_places_km(earth.to_coordinates_deg(places_km, site), site) == pytest.approx(places_km)
