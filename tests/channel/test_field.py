import numpy as np
import pytest
from scipy.spatial.distance import cdist

from beamhop.channel.field import NormalField
from beamhop.geometry.cells import beam_centres_km
from beamhop.geometry.earth import to_space_km


def covariance(places_km, scale_km):
    """That of the field, and that which was asked for. The field is linear, so no draw is needed."""
    points_km = to_space_km(places_km)
    factor = NormalField.at(points_km, scale_km).correlated(np.eye(len(points_km)))
    return factor.T @ factor, np.exp(-cdist(points_km, points_km) / scale_km)


@pytest.mark.parametrize("scale_km", [31, 800])
@pytest.mark.parametrize("beams", [1, 7, 19])
def test_a_few_points_are_exact(beams, scale_km):
    actual, expected = covariance(beam_centres_km(beams, 40), scale_km)
    assert actual == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("scale_km", [31, 800])
def test_islands_of_many_points_are_close(scale_km):
    islands_km = [(0, 0), (400, 100), (-1500, 900)]
    places_km = np.vstack([beam_centres_km(217, 15) + island for island in islands_km])
    actual, expected = covariance(places_km, scale_km)
    assert abs(actual - expected).max() < 0.02
    assert actual.diagonal() == pytest.approx(1, abs=0.002)


def test_points_that_coincide_have_the_same_value():
    actual, expected = covariance(np.array([[0.0, 0], [0, 0], [50, 0], [0, 0]]), 31)
    assert actual == pytest.approx(expected, abs=1e-6)


def test_memory_grows_as_the_points_do():
    field = NormalField.at(to_space_km(beam_centres_km(1027, 15)), 31)
    assert field.system.nnz <= 31 * 1027
