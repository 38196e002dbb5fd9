import numpy as np
import pytest

from beamhop.antenna.antenna import terminal_field
from beamhop.antenna.patterns import Bessel
from beamhop.channel.atmosphere import LossTable, fixed_table, slant_paths
from beamhop.geometry.earth import to_space_km
from beamhop.kernels.paths import compiled_slant_paths, compiled_terminal_field

RNG = np.random.default_rng(0)
USERS_KM = to_space_km(np.vstack([[0, 0], RNG.uniform(-1500, 1500, (40, 2))]))
# The first is at a user's zenith, and some are below the horizon.
POSITIONS_KM = np.vstack([[0, 0, 600], RNG.uniform([-3000, -3000, 0], [3000, 3000, 900], (11, 3))])
KNOTS_DEG = np.array([5, 9.9, 25, 25 + 1e-9, 25.1, 60, 89.99, 90])


@pytest.mark.parametrize("losses", [fixed_table(3), LossTable(KNOTS_DEG, RNG.uniform(0, 30, (5, 8)))])
def test_the_paths_are_those_of_the_plain_model(losses):
    cells = np.arange(len(USERS_KM)) % len(losses.total_db)
    plain = slant_paths(POSITIONS_KM, USERS_KM, losses, cells)
    assert plain[1].min() < 0
    assert plain[1].max() == 90
    np.testing.assert_allclose(compiled_slant_paths(POSITIONS_KM, USERS_KM, losses, cells), plain, atol=1e-9)


@pytest.mark.parametrize("diameter_m", [0.05, 0.6, 13])
def test_the_terminals_field_is_that_of_the_plain_model(diameter_m):
    dish = Bessel(diameter_m, 0.015)
    looks = (dish, POSITIONS_KM.reshape(3, 4, 3), USERS_KM, np.arange(len(USERS_KM)) % 5 - 1)
    np.testing.assert_allclose(compiled_terminal_field(*looks), terminal_field(*looks), atol=1e-8)
