import numpy as np
import pytest

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.footprints import footprints_km, half_power_offsets, length_km
from beamhop.geometry.cells import beam_centres_km
from beamhop.geometry.earth import to_space_km
from beamhop.geometry.look_angles import sight_lines
from sim.views.report.run import Run

OVERHEAD = np.array([0, 0, 600, 7.0, 0, 0])


@pytest.mark.parametrize("elements", [(32, 32), (64, 8), (1, 16), (1, 1)])
@pytest.mark.parametrize("moment", [0, 100, 265, 400])
def test_the_antenna_has_half_its_power_on_the_contour_or_the_satellite_is_on_the_horizon(
    tokyo, elements, moment
):
    state, centres_km = Run(tokyo).states[moment], beam_centres_km(7, 40)
    for beam, places_km in enumerate(footprints_km(state, centres_km, half_power_offsets(elements))):
        power = abs(Antenna(centres_km, places_km, elements).gains(state)[0][:, beam]) ** 2
        on_horizon = abs(sight_lines(state[None, :3], to_space_km(places_km))[1][0]) < 1e-4
        assert (np.isclose(power, 0.5) | on_horizon).all()
        assert min(elements) == 1 or not on_horizon.all()


def test_the_width_at_nadir_is_that_of_a_uniform_array():
    (footprint_km,) = footprints_km(OVERHEAD, np.zeros((1, 2)), half_power_offsets((64, 32)))
    beamwidths = 0.886 * 2 / np.array([64, 32])  # radians, with elements half a wavelength apart
    np.testing.assert_allclose(np.ptp(footprint_km, axis=0), 600 * beamwidths, rtol=2e-3)
    assert length_km(footprint_km) == pytest.approx(600 * beamwidths[1], rel=2e-3)
