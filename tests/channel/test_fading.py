import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from beamhop.channel.fading import K_FACTORS_DB, Fading, cycle_correlation, k_column
from beamhop.kernels.fading import CompiledFading


def faded(users, subbands, cycles, elevation_deg=25, correlation=0.0, seed=1, kind=Fading):
    fading = kind((users, subbands), "urban", 30, correlation, np.random.default_rng(seed))
    return fading.apply(np.ones((cycles, users)), np.full(cycles, elevation_deg))


def k_factors(z, column):
    mean_db, spread_db = np.array(K_FACTORS_DB["urban", "Ka"])[:, column]
    return 10 ** ((mean_db + spread_db * z) / 10)


def test_the_nearest_column_is_taken_and_ties_go_up():
    elevations_deg = np.array([0, 14.9, 24.9994, 24.9996, 25, 55, 85, 90])
    assert (10 * (k_column(elevations_deg) + 1)).tolist() == [10, 10, 20, 30, 30, 60, 90, 90]


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_the_kernel_equals_its_plain_twin(correlation):
    compiled = faded(4, 3, 20, correlation=correlation, kind=CompiledFading)
    assert_allclose(compiled, faded(4, 3, 20, correlation=correlation), rtol=1e-12)


@pytest.mark.parametrize("elevation_deg", [10, 55, 90])
def test_amplitudes_are_rician_with_unit_power(elevation_deg):
    k = k_factors(np.random.default_rng(1).standard_normal(3), k_column(np.array(elevation_deg)))
    for own_k, amplitudes in zip(k, faded(3, 10, 1000, elevation_deg).swapaxes(0, 1), strict=True):
        law = stats.rice(np.sqrt(2 * own_k), scale=np.sqrt(0.5 / (own_k + 1)))
        assert stats.kstest(amplitudes.ravel(), law.cdf).pvalue > 1e-3


def test_the_correlation_halves_in_a_coherence_time():
    power = faded(1, 400, 1000, 90, cycle_correlation(10, 50))[:, 0] ** 2
    k = k_factors(np.random.default_rng(1).standard_normal(), 8)
    expected = (2 * k * 0.5 + 0.5**2) / (2 * k + 1)  # of the power, when the field's is ½
    assert np.corrcoef(power[5:].ravel(), power[:-5].ravel())[0, 1] == pytest.approx(expected, abs=0.01)


def test_interpolated_k_factors_run_straight_in_db_between_the_columns():
    nearest, smooth = (
        Fading((50, 1), "urban", 30, 0, np.random.default_rng(0), interpolated=choice)
        for choice in (False, True)
    )
    columns = nearest.k_factors(np.array([10.0, 20, 30, 90]))
    between = smooth.k_factors(np.array([5.0, 20, 25, 90]))
    expected = [columns[0], columns[1], np.sqrt(columns[1] * columns[2]), columns[3]]
    np.testing.assert_allclose(between, expected)
