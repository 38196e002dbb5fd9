import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.algorithms import greedy
from beamhop.kernels.dense.precoding import many_lit
from beamhop.link.cycle import Link
from tests.support.cases import PRECODERS, case

SIZES = [
    {},
    {"users": 100, "elevation": 25},
    {"beams": 7, "users": 10, "subbands": 3},
    {"beams": 37, "users": 60, "subbands": 23},
    {"beams": 1, "users": 1, "subbands": 1, "slots": 1},
    {"users": 60, "elevation": 25, "gain_db": 25},
    {"dvb": True},
    *({"subbands": count} for count in (1, 2, 5, 6, 11, 12)),  # each depth, alone and in a last block
    {"normalisation": "common", "gain_db": 20},
]


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.parametrize("stale", [False, True])
def test_bits_and_reception_equal_the_plain_models(precoder, size, stale):
    c = case(1, precoder=precoder, stale=stale, **size)
    assert np.array_equal(c.link.allocation.holders, c.plain_link.allocation.holders)
    for share in (0.1, 0.5, 1):
        pattern = c.rng.random((c.problem.beams, c.problem.slots)) < share
        for bits in (Link.expected_bits, Link.delivered_bits):
            expected = bits(c.plain_link, pattern)
            assert bits(c.link, pattern) == pytest.approx(expected, rel=1e-8)
        reception = c.plain_link.reception(pattern)
        for name in reception.dtype.names:
            assert c.link.reception(pattern)[name] == pytest.approx(reception[name], rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("precoder", PRECODERS)
def test_received_powers_equal_the_plain_models(precoder):
    c = case(2, precoder=precoder, subbands=13)
    assert c.problem.received_powers == pytest.approx(c.twin.received_powers, rel=1e-8)


@pytest.mark.parametrize("precoder", ["mmse", "mmse_cycle"])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"stale": True, "dvb": True},
        {"reuse": 3, "normalisation": "common"},
        {"stale": True, "gain_db": 15},
    ],
    ids=str,
)
@pytest.mark.parametrize("levels", [0, 1, 3], ids=["switched", "shares", "shares by sub-band"])
def test_grown_and_factored_slots_equal_the_plain_models(precoder, keys, levels):
    c = case(5, beams=61, users=400, slots=5, subbands=3, precoder=precoder, **keys)
    many = many_lit(3)
    order = c.rng.permutation(c.link.beams)
    pattern = np.zeros((61, 5), dtype=bool)
    for slot, count in enumerate([many, many - 1, len(order), 3, many]):
        pattern[order[:count], slot] = True
    if levels:
        shares = c.rng.random((61, 5, levels))
        shares[..., 1:] *= shares[..., 1:] > 0.2
        pattern = (pattern[..., None] * shares).reshape((61, 5, 3) if levels == 3 else (61, 5))
    for bits in (Link.expected_bits, Link.delivered_bits):
        assert bits(c.link, pattern) == pytest.approx(bits(c.plain_link, pattern), rel=1e-8)
    reception = c.link.reception(pattern)
    expected = c.plain_link.reception(pattern)
    for name in expected.dtype.names:
        assert reception[name] == pytest.approx(expected[name], rel=1e-7, abs=1e-12)
    assert_allclose(c.link.received_powers(), c.plain_link.received_powers(), rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("beams", [61, 91])
@pytest.mark.parametrize("gain_db", [-60, 30, 50])
def test_the_sinr_is_within_a_thousandth_of_a_decibel_of_the_plain_models_at_any_real_snr(beams, gain_db):
    c = case(1, beams=beams, users=5 * beams, slots=1, subbands=2, elevation=25, gain_db=gain_db)
    pattern = np.ones((beams, 1), dtype=bool)
    ours, plain = (link.reception(pattern) for link in (c.link, c.plain_link))
    assert ours["signal"] == pytest.approx(plain["signal"], rel=1e-4)
    assert ours["interference"] + 1 == pytest.approx(plain["interference"] + 1, rel=1e-4)
    assert c.link.expected_bits(pattern) == pytest.approx(c.plain_link.expected_bits(pattern), rel=1e-4)


@pytest.mark.parametrize("beams", [61, 91])
@pytest.mark.parametrize("gain_db", [-300, 200])
def test_bits_stay_finite_at_an_absurd_snr(beams, gain_db):
    problem = case(1, beams=beams, users=5 * beams, subbands=2, elevation=25, gain_db=gain_db).problem
    bits = problem.slot_bits(problem.active)
    assert np.isfinite(bits).all() and (bits >= 0).all()


def test_a_lit_beam_with_nothing_to_send_radiates_nothing():
    problem = case(3, precoder="none", demand_mbps=np.arange(25) % 2).problem
    assert not problem.active.all()
    assert np.array_equal(problem.slot_bits(np.ones(19)), problem.slot_bits(problem.active))


def test_signal_and_interference_are_summed_over_a_users_subbands_and_slots():
    c = case(4, precoder="none")
    reception = c.link.reception(np.ones((19, 10), dtype=bool))
    powers = abs(c.plain_link.known_matrices) ** 2
    holders = c.link.allocation.holders.T.ravel()
    signal = np.einsum("kbb->kb", powers)
    assert reception["uses"] == pytest.approx(10 * np.bincount(holders))
    assert reception["signal"] == pytest.approx(10 * np.bincount(holders, signal.ravel()))
    assert reception["interference"] == pytest.approx(
        10 * np.bincount(holders, (powers.sum(2) - signal).ravel())
    )


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("demand_mbps", [1, 100], ids=["few lit", "many lit"])
def test_greedy_gathers_every_path_that_it_reads(precoder, demand_mbps):
    c = case(6, precoder=precoder, demand_mbps=demand_mbps, subbands=12)
    c.link.blank.known[:] = np.nan
    pattern = greedy(c.problem)
    assert np.array_equal(pattern, greedy(c.twin))
    assert c.problem.bits(pattern) == pytest.approx(c.twin.bits(pattern), rel=1e-8)
    assert c.problem.bits(~pattern) == pytest.approx(c.twin.bits(~pattern), rel=1e-8)


@pytest.mark.slow
def test_a_factored_slot_has_the_same_bits_on_any_number_of_threads():
    script = (
        "from tests.support.cases import case\n"
        "problem = case(1, beams=169, users=600, subbands=1).problem\n"
        "print(problem.slot_bits(problem.active).tolist())"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=environment | {"OPENBLAS_NUM_THREADS": count}
        )
        for count in "12"
    )
    assert one == two
