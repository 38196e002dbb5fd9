import numpy as np
import pytest

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.footprints import beamwidths_deg, footprints_km, half_power_contour, length_km
from beamhop.antenna.patterns import Bessel, Panels, Tabulated
from beamhop.geometry.cells import beam_centres_km
from beamhop.geometry.earth import sight_lines, to_space_km
from sim.views.report.run import Run

OVERHEAD = np.array([0, 0, 600, 7.0, 0, 0])
MASK = Tabulated(np.array([0.0, 4, 30]), np.array([30.0, 24, 0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern",
    [*map(Panels, [(32, 32), (64, 8), (1, 16), (1, 1)]), Bessel(0.5, 0.015), Bessel(0.1, 0.15), MASK],
    ids=["square", "oblong", "line", "element", "dish", "wide", "table"],
)
@pytest.mark.parametrize("moment", [0, 100, 265, 400])
def test_the_antenna_has_half_its_power_on_the_contour_or_the_satellite_is_on_the_horizon(
    tokyo, pattern, moment
):
    state, centres_km = Run(tokyo).states[moment], beam_centres_km(7, 40)
    for beam, places_km in enumerate(footprints_km(state, centres_km, half_power_contour(pattern))):
        power = abs(Antenna(pattern, centres_km, places_km).gains(state)[0][:, beam]) ** 2
        on_horizon = abs(sight_lines(state[None, :3], to_space_km(places_km))[1][0]) < 1e-4
        assert (np.isclose(power, 0.5) | on_horizon).all()
        assert beamwidths_deg(pattern).max() > 90 or not on_horizon.all()


def test_the_width_at_nadir_is_that_of_a_uniform_array():
    (footprint_km,) = footprints_km(OVERHEAD, np.zeros((1, 2)), half_power_contour(Panels((64, 32))))
    beamwidths = 0.886 * 2 / np.array([64, 32])  # radians, with elements half a wavelength apart
    np.testing.assert_allclose(np.ptp(footprint_km, axis=0), 600 * beamwidths, rtol=2e-3)
    assert length_km(footprint_km) == pytest.approx(600 * beamwidths[1], rel=2e-3)


@pytest.mark.parametrize(
    ("pattern", "expected_deg"),
    [
        (Bessel(0.5, 0.0149896), 1.7647),  # TR 38.821, table 6.1.1.1-1
        (Bessel(2, 0.149896), 4.4127),
        (MASK, 2 * 4 * 3.0103 / 6),
        (Tabulated(np.array([0.0, 10, 20]), np.array([5.0, 10, 0])), 2 * 13.0103),  # its peak is off the axis
        (Tabulated(np.array([0.0, 10]), np.array([5.0, 4])), 180),
    ],
)
def test_the_beamwidth_of_a_round_pattern(pattern, expected_deg):
    np.testing.assert_allclose(beamwidths_deg(pattern), expected_deg, rtol=2e-3)
