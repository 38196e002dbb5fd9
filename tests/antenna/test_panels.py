import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.geometry.cells import beam_centres_km
from beamhop.kernels.antenna import Antenna
from tests.support import reference


@pytest.mark.parametrize("elements", [(32, 32), (1, 1), (5, 64), (256, 7)])
@pytest.mark.parametrize("beams", [1, 7, 19, 61])
def test_gains_equal_the_mean_over_the_elements(beams, elements):
    rng = np.random.default_rng(beams)
    centres_km, users_km = beam_centres_km(beams, 40), rng.uniform(-150, 150, (30, 2))
    state = np.array([*rng.uniform(-1200, 1200, 2), 500, *rng.normal(0, 5, 3)])
    gains, beam_of_user = Antenna(centres_km, users_km, elements).gains(state)
    expected = reference.gains_by_element(state, centres_km, users_km, elements)
    assert_allclose(gains, expected, atol=1e-10)
    assert_allclose(abs(expected)[np.arange(30), beam_of_user], abs(expected).max(axis=1), atol=1e-10)


@pytest.mark.parametrize("off_km", [0, 1e-9, 1e-5, 1e-3, 0.011, 0.013, 0.1])
def test_gains_stay_exact_on_and_beside_the_axis(off_km):
    centres_km, state = beam_centres_km(19, 40), reference.fixed_state(90)
    gains, beam_of_user = Antenna(centres_km, centres_km + off_km, (32, 32)).gains(state)
    assert_allclose(gains, reference.gains_by_element(state, centres_km, centres_km + off_km), atol=1e-10)
    assert beam_of_user.tolist() == list(range(19))


def test_the_first_null_lies_at_two_over_the_number_of_elements():
    off_nadir = np.arcsin(2 / 32)
    arc_km = 6371 * (np.arcsin(6971 / 6371 * np.sin(off_nadir)) - off_nadir)
    gains, _ = Antenna(np.zeros((1, 2)), np.array([[arc_km, 0]]), (32, 32)).gains(reference.fixed_state(90))
    assert abs(gains[0, 0]) < 1e-12
