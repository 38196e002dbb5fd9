import numpy as np
import pytest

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
