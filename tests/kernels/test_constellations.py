"""The dense and the sparse link against the plain one, under several satellites."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.algorithms import greedy
from beamhop.antenna.antenna import Antenna
from beamhop.antenna.patterns import Bessel, Panels
from beamhop.geometry.cells import beam_centres_km
from beamhop.kernels.sparse.link import SparseAntenna, SparseLink
from beamhop.link.cycle import Link
from tests.support.cases import PRECODERS, fixed_state
from tests.support.fleets import problems

DISH = Bessel(0.2, 0.01)
SETTINGS = [
    {},
    {"satellites": 1, "subbands": 1, "pattern": Panels((5, 12))},
    {"reuse": 3, "subbands": 13, "normalisation": "common", "stale": True},
    {"reuse": 4, "satellites": 2, "dvb": True, "stale": True, "pattern": DISH},
    {"users": 120, "subbands": 3, "allocation": "by_need", "max_beams": 2, "stale": True},
    {"satellites": 5, "allocation": "by_need", "dvb": True, "reuse": 3, "pattern": DISH},
]


def compiled(case):
    assert case.sparse is None or isinstance(case.sparse._link, SparseLink)
    return [problem for problem in (case.dense, case.sparse) if problem]


def patterns(rng, subbands):
    lit = rng.random((19, 4)) < 0.6
    lit[:, 2] = lit[:, 1]  # equal slots are counted once
    by_subband = rng.random((19, 4, subbands)) * (rng.random((19, 4, subbands)) < 0.7)
    return [lit, np.ones_like(lit), lit * rng.random(lit.shape), lit[..., None] * by_subband]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("precoder", "many_lit"), [*((name, 99) for name in PRECODERS), ("mmse", 1), ("mmse_cycle", 1)]
)
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_bits_and_reception_equal_the_plain_models(precoder, many_lit, settings, monkeypatch):
    monkeypatch.setattr("beamhop.kernels.dense.matrices.many_lit", lambda _: many_lit)  # grown, or factored
    case = problems(1, precoder=precoder, **settings)
    plain = case.plain._link
    close = {"rtol": 1e-5 if settings.get("pattern") is DISH else 1e-7, "atol": 1e-7}  # cubics follow a dish
    for problem in compiled(case):
        link = problem._link
        for ours, theirs in zip(link.allocation, plain.allocation, strict=True):
            assert_allclose(ours, theirs, **close)
        for pattern in patterns(case.rng, plain.settings.subbands):
            for bits in (Link.expected_bits, Link.delivered_bits):
                expected = bits(plain, pattern)
                assert expected.any()
                assert_allclose(bits(link, pattern), expected, **close)
            reception = plain.reception(pattern)
            for name in reception.dtype.names:
                assert_allclose(link.reception(pattern)[name], reception[name], **close)
        assert_allclose(problem.received_powers, case.plain.received_powers, **close)
        assert_allclose(problem.channel, case.plain.channel, rtol=close["rtol"], atol=1e-6)


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_greedy_equals_the_plain_one(precoder, settings):
    for seed, max_beams in enumerate([19, 2]):
        case = problems(seed, precoder=precoder, demand_mbps=8, **settings | {"max_beams": max_beams})
        expected = greedy(case.plain)
        assert 0 < expected.sum() < expected.size
        for problem in compiled(case):
            assert np.array_equal(greedy(problem), expected)


@pytest.mark.parametrize("pattern", [Panels((32, 16)), DISH], ids=str)
def test_a_sparse_antenna_finds_the_strongest_beams_and_their_gains(pattern):
    centres_km = beam_centres_km(91, 30)
    users_km = np.vstack([np.random.default_rng(3).uniform(-170, 170, (200, 2)), centres_km[:3]])
    state = fixed_state(35)
    gains, strongest = Antenna(pattern, centres_km, users_km).gains(state)
    antenna = SparseAntenna(pattern, centres_km, users_km)
    [(channel, beams)] = antenna.channels(state[None, None], np.ones((1, 1, 203, 1)), np.zeros(91, np.int64))
    assert np.array_equal(beams, strongest)
    assert_allclose(channel.own_powers(beams), abs(gains).max(axis=1) ** 2, rtol=1e-6)
