import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.patterns import Panels
from beamhop.geometry.array_frame import directions
from beamhop.geometry.cells import beam_centres_km
from beamhop.geometry.earth import to_space_km
from beamhop.kernels.antenna import PanelAntenna
from tests.support.cases import PAPER_PANELS, fixed_state

pytestmark = pytest.mark.parametrize("antenna", [Antenna, PanelAntenna])


def gains_by_element(state, centres_km, users_km, elements=(32, 32)):
    """Eqs. (5) and (10) to (12) term by term, with no closed form."""
    offsets = directions(state, to_space_km(users_km))[:, None] - directions(state, to_space_km(centres_km))
    row, column = np.divmod(np.arange(len(centres_km)), {1: 1, 7: 4, 19: 5, 61: 8}[len(centres_km)])
    x, y = (
        np.exp(1j * np.pi * offsets[..., axis, None] * (panel[:, None] * n + np.arange(n))).mean(axis=-1)
        for axis, (panel, n) in enumerate(zip((column, row), elements, strict=True))
    )
    return x * y


@pytest.mark.parametrize("elements", [(32, 32), (1, 1), (5, 64), (256, 7)])
@pytest.mark.parametrize("beams", [1, 7, 19, 61])
def test_gains_equal_the_mean_over_the_elements(antenna, beams, elements):
    rng = np.random.default_rng(beams)
    centres_km, users_km = beam_centres_km(beams, 40), rng.uniform(-150, 150, (30, 2))
    state = np.array([*rng.uniform(-1200, 1200, 2), 500, *rng.normal(0, 5, 3)])
    gains, beam_of_user = antenna(Panels(elements), centres_km, users_km).gains(state)
    expected = gains_by_element(state, centres_km, users_km, elements)
    assert_allclose(gains, expected, atol=1e-10)
    assert_allclose(abs(expected)[np.arange(30), beam_of_user], abs(expected).max(axis=1), atol=1e-10)


@pytest.mark.parametrize("off_km", [0, 1e-9, 1e-5, 1e-3, 0.011, 0.013, 0.1])
def test_gains_stay_exact_on_and_beside_the_axis(antenna, off_km):
    centres_km, state = beam_centres_km(19, 40), fixed_state(90)
    gains, beam_of_user = antenna(PAPER_PANELS, centres_km, centres_km + off_km).gains(state)
    assert_allclose(gains, gains_by_element(state, centres_km, centres_km + off_km), atol=1e-10)
    assert beam_of_user.tolist() == list(range(19))


def test_the_first_null_lies_at_two_over_the_number_of_elements(antenna):
    off_nadir = np.arcsin(2 / 32)
    arc_km = 6371 * (np.arcsin(6971 / 6371 * np.sin(off_nadir)) - off_nadir)
    gains, _ = antenna(PAPER_PANELS, np.zeros((1, 2)), np.array([[arc_km, 0]])).gains(fixed_state(90))
    assert abs(gains[0, 0]) < 1e-12
