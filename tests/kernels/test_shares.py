"""Shares of power and allocation by need: the compiled link against the plain one, and against theory."""

import numpy as np
import pytest

import beamhop
from beamhop.link.cycle import Link
from tests.support.cases import PRECODERS, case

SETTINGS = [
    {},
    {"beams": 7, "users": 20, "subbands": 13, "slots": 3, "reuse": 3, "normalisation": "common"},
    {"dvb": True, "users": 60, "allocation": "by_need"},
    {"users": 90, "subbands": 3, "elevation": 25, "allocation": "by_need", "max_lit": 4},
]


def random_shares(c, by_subband):
    shape = (c.problem.beams, c.problem.slots)
    lit = c.rng.random(shape) < 0.4
    if not by_subband:
        return lit * c.rng.random(shape)
    shape = (*shape, c.link.settings.subbands)
    return lit[..., None] * c.rng.random(shape) * (c.rng.random(shape) < 0.7)


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("by_subband", [False, True])
def test_rates_with_shares_equal_the_plain_models(precoder, settings, by_subband):
    c = case(5, precoder=precoder, stale=True, **settings)
    shares = random_shares(c, by_subband)
    for bits in (Link.expected_bits, Link.delivered_bits):
        assert bits(c.link, shares) == pytest.approx(bits(c.plain_link, shares), rel=1e-8)
    expected = c.plain_link.reception(shares)
    for name in expected.dtype.names:
        assert c.link.reception(shares)[name] == pytest.approx(expected[name], rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("precoder", ["none", "mmse"])
@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_allocation_by_need_is_the_plain_one(precoder, seed):
    rng = np.random.default_rng(seed)
    users = int(rng.integers(1, 80))
    demand_mbps = 10 ** rng.uniform(-1, 3, users) * (rng.random(users) < 0.8)
    subbands = int(rng.integers(1, 14))
    c = case(
        seed, users=users, subbands=subbands, demand_mbps=demand_mbps, precoder=precoder, allocation="by_need"
    )
    for compiled, plain in zip(c.link.allocation, c.plain_link.allocation, strict=True):
        assert compiled == pytest.approx(plain, rel=1e-7, abs=1e-12)
    for held, fractions in zip(c.link.allocation.subbands, c.link.allocation.fractions, strict=True):
        assert np.bincount(held, fractions) == pytest.approx(np.ones(subbands))
    assert c.problem.received_powers == pytest.approx(c.twin.received_powers, rel=1e-8)


@pytest.mark.parametrize("precoder", PRECODERS)
def test_shares_of_0_and_1_carry_what_booleans_do(precoder):
    c = case(6, precoder=precoder)
    lit = c.rng.random((19, 10)) < 0.4
    assert np.array_equal(c.problem.bits(lit.astype(float)), c.problem.bits(lit))
    assert c.link.expected_bits(np.repeat(lit[..., None], 10, 2).astype(float)) == pytest.approx(
        c.problem.bits(lit)
    )


@pytest.mark.parametrize("precoder", PRECODERS)
def test_a_slot_of_shares_is_the_public_model_on_the_scaled_channel(precoder):
    c = case(7, precoder=precoder, elevation=25)
    problem = c.problem
    shares = random_shares(c, by_subband=True)[:, 0] * problem.active[:, None]
    expected = np.zeros(25)
    for subband, column in enumerate(shares.T):
        lit = np.flatnonzero(column)
        scaled = (problem.channel[subband] * np.sqrt(column))[None, lit][:, :, lit]
        weights = beamhop.mmse(scaled) if precoder == "mmse" else None
        if precoder == "mmse_cycle":
            streams = np.append(lit, np.setdiff1d(np.arange(19), lit))
            weights = beamhop.mmse(problem.channel[[subband]])[:, lit][:, :, streams]
        bits = 25e3 * np.log2(1 + beamhop.sinr(scaled, weights)[0])
        np.add.at(expected, problem.user_of_subband[subband, lit], bits)
    assert problem.slot_bits(shares) == pytest.approx(expected, rel=1e-8)
