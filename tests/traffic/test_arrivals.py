import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from beamhop.kernels.revisits import Revisits
from beamhop.traffic import arrivals
from beamhop.traffic.placement import clustered_km, uniform_km


def take(blocks, count):
    return np.concatenate(list(itertools.islice(blocks, count)))


def test_poisson_counts_have_their_mean_as_variance():
    packets = (
        take(
            arrivals.poisson(
                itertools.repeat(np.tile([0, 3000.0], (1000, 1))), 1000, np.random.default_rng(1)
            ),
            100,
        )
        / 1000
    )
    assert not packets[:, 0].any()
    assert not (packets % 1).any()
    assert (packets[:, 1].mean(), packets[:, 1].var()) == pytest.approx((3, 3), rel=0.02)


def test_bursts_follow_a_two_state_markov_chain():
    bits = take(
        arrivals.on_off(itertools.repeat(np.full((7, 200), 100.0)), 10, 40, np.random.default_rng(1)), 1000
    )
    assert set(bits.ravel()) == {0, 500}
    assert bits.mean() == pytest.approx(100, rel=0.02)
    for lag in (1, 8, 20):
        correlation = np.corrcoef(bits[lag:].ravel(), bits[:-lag].ravel())[0, 1]
        assert correlation == pytest.approx(np.exp(-lag * (1 / 10 + 1 / 40)), abs=0.01)


@pytest.mark.parametrize("block", [1, 2, 6])
def test_a_trace_is_integrated_over_each_cycle(block):
    rows = [(0, 0, 1), (0.015, 1, 2), (0.03, 0, 0), (0.042, 1, 4), (0.047, 1, 1)]
    time_s, user, rate_mbps = map(np.array, zip(*rows, strict=True))
    kbit = take(arrivals.trace(time_s, user, rate_mbps, 3, block, 0.01), 6 // block) / 1000
    assert_allclose(kbit.T, [[10, 10, 10, 0, 0, 0], [0, 10, 20, 20, 4 + 20 + 3, 10], [0] * 6])


def test_users_are_uniform_on_the_cap():
    east_km, north_km = uniform_km(20_000, 9000, np.random.default_rng(1)).T
    height = (1 - np.cos(np.hypot(east_km, north_km) / 6371)) / (1 - np.cos(9000 / 6371))
    assert stats.kstest(height, "uniform").pvalue > 1e-3  # Archimedes: area goes with height
    assert stats.kstest(np.arctan2(north_km, east_km) % (2 * np.pi) / (2 * np.pi), "uniform").pvalue > 1e-3


def test_clusters_keep_their_weights_and_spreads_and_the_radius():
    centres_km, spreads_km = np.array([[-50.0, 0], [99, 0]]), np.array([4.0, 10])
    places_km = clustered_km(20_000, 100, centres_km, spreads_km, np.array([3, 1]), np.random.default_rng(1))
    west = places_km[places_km[:, 0] < 0]
    assert len(west) == pytest.approx(15_000, rel=0.02)
    assert_allclose([west.mean(axis=0), west.std(axis=0)], [[-50, 0], [4, 4]], atol=0.1)
    assert np.hypot(*places_km.T).max() <= 100


def test_revisits_equal_the_gaps_between_lit_slots_while_a_beam_is_active():
    rng, revisits = np.random.default_rng(1), Revisits(6)
    patterns, active = rng.random((30, 6, 4)) < 0.1, rng.random((30, 6)) < 0.7
    patterns[:, 4], active[:, 5] = False, False  # one is starved, and one is idle
    for cycles in np.split(np.arange(30), [1, 12]):
        revisits.add(patterns[cycles], [np.flatnonzero(own) for own in active[cycles]])
    slots = [patterns[active[:, beam], beam].ravel() for beam in range(5)]
    gaps = [np.diff([0, *np.flatnonzero(lit), len(lit)]) for lit in slots]
    assert_allclose(revisits.mean_slots, [*(1 / lit.mean() for lit in slots[:4]), np.nan, np.nan])
    assert_allclose(revisits.longest_slots, [*map(np.max, gaps), np.nan])
    assert_allclose(revisits.lit_share, patterns.mean(axis=(0, 2)))
