import numpy as np
import pytest

from beamhop.kernels import sinr as slots
from tests.support.cases import PRECODERS, case

SIZES = [
    {},
    {"users": 100, "elevation": 25},
    {"beams": 7, "users": 10, "subbands": 3},
    {"beams": 37, "users": 60, "subbands": 23},
    {"beams": 1, "users": 1, "subbands": 1, "slots": 1},
    {"users": 60, "elevation": 25, "gain_db": 25},
    {"dvb": True},
]


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.parametrize("stale", [False, True])
def test_bits_equal_the_reference(precoder, size, stale):
    c = case(1, precoder=precoder, stale=stale, **size)
    for share in (0.1, 0.5, 1):
        pattern = c.rng.random((c.problem.beams, c.problem.slots)) < share
        assert c.problem.bits(pattern) == pytest.approx(c.twin.bits(pattern), rel=1e-8)
        out = np.empty((1, c.twin.users))
        slots.pattern_bits(c.link, pattern, c.link.true, out)
        assert out[slots.BITS] == pytest.approx(c.twin.bits(pattern, true=True), rel=1e-8)


@pytest.mark.parametrize("precoder", PRECODERS)
def test_received_powers_equal_the_reference(precoder):
    c = case(2, precoder=precoder, subbands=13)
    active = c.twin.active
    expected = np.zeros((13, 19, 19))
    expected[:, active[:, None], active] = c.twin.powers(c.twin.known, np.arange(len(active)))[0]
    assert c.problem.received_powers == pytest.approx(expected, rel=1e-8)


def test_a_lit_beam_with_nothing_to_send_radiates_nothing():
    problem = case(3, precoder="none", demand_mbps=np.arange(25) % 2).problem
    assert not problem.active.all()
    assert np.array_equal(problem.slot_bits(np.ones(19)), problem.slot_bits(problem.active))


def test_signal_and_interference_are_summed_over_a_users_subbands_and_slots():
    c = case(4, precoder="none")
    out = np.empty((4, 25))
    slots.pattern_bits(c.link, np.ones((19, 10), dtype=bool), c.link.true, out)
    powers, holders = abs(c.twin.known) ** 2, c.twin.holders.ravel()
    signal = np.einsum("kbb->kb", powers)
    assert out[slots.USES] == pytest.approx(10 * np.bincount(holders))
    assert out[slots.SIGNAL] == pytest.approx(10 * np.bincount(holders, signal.ravel()))
    assert out[slots.INTERFERENCE] == pytest.approx(
        10 * np.bincount(holders, (powers.sum(2) - signal).ravel())
    )
