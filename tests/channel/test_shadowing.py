"""The figures are those of 3GPP TR 38.811, tables 6.6.1-1 and 6.6.2-1 to -3, from 10° to 90°."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest, norm

from beamhop.channel.shadowing import Shadowing, ShadowingDraws, draw_shadowing

LINE_OF_SIGHT = {
    "dense_urban": [0.282, 0.331, 0.398, 0.468, 0.537, 0.612, 0.738, 0.82, 0.981],
    "urban": [0.246, 0.386, 0.493, 0.613, 0.726, 0.805, 0.919, 0.968, 0.992],
    "rural": [0.782, 0.869, 0.919, 0.929, 0.935, 0.94, 0.949, 0.952, 0.998],
}
# By environment and GHz: the spread in line of sight, the spread out of it, and the clutter loss.
DECIBELS = {
    ("dense_urban", 2): [
        [3.5, 3.4, 2.9, 3.0, 3.1, 2.7, 2.5, 2.3, 1.2],
        [15.5, 13.9, 12.4, 11.7, 10.6, 10.5, 10.1, 9.2, 9.2],
        [34.3, 30.9, 29.0, 27.7, 26.8, 26.2, 25.8, 25.5, 25.5],
    ],
    ("dense_urban", 20): [
        [2.9, 2.4, 2.7, 2.4, 2.4, 2.7, 2.6, 2.8, 0.6],
        [17.1, 17.1, 15.6, 14.6, 14.2, 12.6, 12.1, 12.3, 12.3],
        [44.3, 39.9, 37.5, 35.8, 34.6, 33.8, 33.3, 33.0, 32.9],
    ],
    ("urban", 2): [
        [4, 4, 4, 4, 4, 4, 4, 4, 4],
        [6, 6, 6, 6, 6, 6, 6, 6, 6],
        [34.3, 30.9, 29.0, 27.7, 26.8, 26.2, 25.8, 25.5, 25.5],
    ],
    ("urban", 20): [
        [4, 4, 4, 4, 4, 4, 4, 4, 4],
        [6, 6, 6, 6, 6, 6, 6, 6, 6],
        [44.3, 39.9, 37.5, 35.8, 34.6, 33.8, 33.3, 33.0, 32.9],
    ],
    ("rural", 2): [
        [1.79, 1.14, 1.14, 0.92, 1.42, 1.56, 0.85, 0.72, 0.72],
        [8.93, 9.08, 8.78, 10.25, 10.56, 10.74, 10.17, 11.52, 11.52],
        [19.52, 18.17, 18.42, 18.28, 18.63, 17.68, 16.50, 16.30, 16.30],
    ],
    ("rural", 20): [
        [1.9, 1.6, 1.9, 2.3, 2.7, 3.1, 3.0, 3.6, 0.4],
        [10.7, 10.0, 11.2, 11.6, 11.8, 10.8, 10.8, 10.8, 10.8],
        [29.5, 24.6, 21.9, 20.0, 18.7, 17.8, 17.2, 16.9, 16.8],
    ],
}
ELEVATIONS_DEG = np.arange(10.0, 91, 10)[:, None]


@pytest.mark.parametrize("frequency_ghz", [2, 20])
@pytest.mark.parametrize("environment", ["dense_urban", "urban", "suburban", "rural"])
def test_the_loss_has_the_standards_distribution(environment, frequency_ghz):
    name = environment.replace("suburban", "rural")
    chance = np.array(LINE_OF_SIGHT[name])
    los_db, nlos_db, clutter_db = np.array(DECIBELS[name, frequency_ghz])
    mixed = Shadowing(environment, frequency_ghz, always_los=False)
    clear = Shadowing(environment, frequency_ghz, always_los=True)

    draws = draw_shadowing(10_000, np.random.default_rng(1))
    clear_db = clear.loss_db(draws, ELEVATIONS_DEG)
    assert_allclose(clear_db.std(axis=1), los_db, rtol=0.03)
    assert (abs(clear_db.mean(axis=1)) < 0.04 * los_db).all()
    for at, loss_db in enumerate(mixed.loss_db(draws, ELEVATIONS_DEG)):
        in_sight = chance[at] * norm.cdf(loss_db, 0, los_db[at])
        blocked = (1 - chance[at]) * norm.cdf(loss_db, clutter_db[at], nlos_db[at])
        assert kstest(in_sight + blocked, "uniform", method="asymp").pvalue > 0.001

    # A sample would not show a slip in the last digit.
    for at, elevation_deg in enumerate(ELEVATIONS_DEG):
        edge = ShadowingDraws(np.array([1.0, 0, 1]), chance[at] + np.array([-1e-6, 1e-6, 1e-6]))
        assert_allclose(
            mixed.loss_db(edge, elevation_deg), [los_db[at], clutter_db[at], clutter_db[at] + nlos_db[at]]
        )


def test_each_user_takes_the_column_nearest_to_its_own_elevation():
    draws = ShadowingDraws(np.ones(4), np.zeros(4))
    loss_db = Shadowing("rural", 20, always_los=True).loss_db(draws, np.array([2, 24.9, 84, 86]))
    assert_allclose(loss_db, [1.9, 1.6, 3.6, 0.4])


def test_more_users_leave_the_first_draws_as_they_were():
    few, many = (np.array(draw_shadowing(users, np.random.default_rng(1))) for users in (5, 50))
    assert np.array_equal(few, many[:, :5])
