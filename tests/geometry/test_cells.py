import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.stats import chisquare

from beamhop.geometry.array_frame import directions
from beamhop.geometry.cells import cells_by_angle, cells_by_distance, listed_cells
from beamhop.geometry.earth import to_space_km
from beamhop.orbit.track import FixedTrack
from beamhop.traffic.placement import in_cells_km, over_cells_km


def state(altitude_km, elevation_deg):
    return np.hstack(FixedTrack(altitude_km, elevation_deg).states(np.zeros(1)))[0]


def areas_km2(outlines_km):
    east, north = np.moveaxis(outlines_km, 2, 0)
    return (east * np.roll(north, -1, 1) - north * np.roll(east, -1, 1)).sum(axis=1) / 2


@pytest.mark.parametrize("reuse", [3, 4])
def test_cells_of_one_colour_are_the_reuse_distance_apart(reuse):
    cells = cells_by_distance(127, 40, reuse)
    assert set(cells.colours) == set(range(reuse))
    for colour in range(reuse):
        own_km = cells.centres_km[cells.colours == colour]
        assert_allclose(np.sort(cdist(own_km, own_km))[:, 1], 40 * math.sqrt(reuse))


def test_a_lattice_by_angle_from_the_zenith_follows_the_sine_rule():
    cells = cells_by_angle(7, 20, 1, state(600, 90))
    arc = math.asin(6971 / 6371 * math.sin(math.radians(20))) - math.radians(20)
    assert_allclose(np.hypot(*cells.centres_km.T), [0, *[6371 * arc] * 6], atol=1e-6)


@pytest.mark.parametrize(("altitude_km", "elevation_deg", "step_deg"), [(600, 50, 3.8), (35786, 45, 0.15)])
def test_a_lattice_by_angle_is_regular_as_its_satellite_sees_it(altitude_km, elevation_deg, step_deg):
    satellite = state(altitude_km, elevation_deg)
    cells = cells_by_angle(37, step_deg, 3, satellite)
    cosines = directions(satellite, to_space_km(cells.centres_km))[:, :2]
    regular = cells_by_distance(37, math.sin(math.radians(step_deg)), 3)
    assert_allclose(cosines - cosines[0], regular.centres_km, atol=1e-10)
    assert_allclose(cells.centres_km[0], 0, atol=1e-6)
    assert np.array_equal(cells.colours, regular.colours)


def test_cells_that_miss_the_earth_are_left_out():
    """From GEO the limb is 8.7° off nadir, so cells √3 steps out are on the Earth, and 2 are not."""
    assert len(cells_by_angle(37, 4.8, 1, state(35786, 90))) == 13


def test_the_outlines_of_a_lattice_are_hexagons_even_at_its_edge():
    assert_allclose(areas_km2(cells_by_distance(19, 40, 1).outlines_km()), math.sqrt(3) / 2 * 40**2)


def test_listed_cells_are_discs_cut_halfway_to_their_neighbours():
    lone = listed_cells(np.zeros((1, 2)), np.zeros(1, int), 40)
    assert_allclose(np.linalg.norm(lone.outlines_km(), axis=2), 40 / math.sqrt(3))
    pair = listed_cells(np.array([[0.0, 0], [60, 0]]), np.zeros(2, int), 40)
    disc_less_segment = 60**2 / 3 * (math.pi - (math.pi / 3 - math.sin(math.pi / 3)) / 2)
    assert_allclose(areas_km2(pair.outlines_km(720)), disc_less_segment, rtol=1e-4)


def test_users_are_uniform_in_their_own_hexagon():
    cells = cells_by_distance(7, 40, 1)
    own = np.repeat(np.arange(7), 4000)
    places_km = in_cells_km(cells, own, np.random.default_rng(1))
    assert np.array_equal(cdist(places_km, cells_by_distance(19, 40, 1).centres_km).argmin(axis=1), own)
    offsets_km = places_km - cells.centres_km[own]
    assert (offsets_km**2).sum(axis=1).mean() == pytest.approx(5 / 36 * 40**2, rel=0.01)
    sector = np.arctan2(*offsets_km.T) % math.tau // (math.tau / 12)
    assert chisquare(np.bincount(sector.astype(int))).pvalue > 0.001


def test_users_over_unequal_cells_fall_in_each_by_its_area():
    cells = cells_by_angle(19, 4, 1, state(600, 45))
    places_km = over_cells_km(cells, 30_000, np.random.default_rng(1))
    areas = areas_km2(cells.outlines_km(720))
    assert areas.max() > 2 * areas.min()
    counts = np.bincount(cdist(places_km, cells.centres_km).argmin(axis=1))
    assert chisquare(counts, 30_000 * areas / areas.sum()).pvalue > 0.001
    assert np.array_equal(over_cells_km(cells, 10, np.random.default_rng(1)), places_km[:10])
