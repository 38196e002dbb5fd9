import numpy as np
import pytest

from beamhop.antenna.patterns import Bessel
from beamhop.link.cycle import Link
from tests.support.cases import PRECODERS, case

DISH = Bessel(0.15, 0.01)


@pytest.mark.parametrize("normalisation", ["per_panel", "common"])
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("reuse", [3, 4])
@pytest.mark.parametrize("antenna", [{}, {"pattern": DISH, "stale": True}], ids=["panels", "stale bessel"])
def test_the_compiled_link_equals_the_plain_one(antenna, reuse, precoder, normalisation):
    c = case(1, users=40, gain_db=20, reuse=reuse, precoder=precoder, normalisation=normalisation, **antenna)
    pattern = c.rng.random((19, 10)) < np.linspace(0.1, 1, 10)
    for bits in (Link.expected_bits, Link.delivered_bits):
        assert bits(c.link, pattern) == pytest.approx(bits(c.plain_link, pattern), rel=1e-8)
    reception = c.plain_link.reception(pattern)
    for name in reception.dtype.names:
        assert c.link.reception(pattern)[name] == pytest.approx(reception[name], rel=1e-7, abs=1e-12)
    assert c.problem.received_powers == pytest.approx(c.twin.received_powers, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("normalisation", ["per_panel", "common"])
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("reuse", [3, 4])
def test_each_colour_is_a_system_of_its_own(reuse, precoder, normalisation):
    """With `common`, one factor for all colours would let the other colours' beams change a colour's bits."""
    problem = case(
        2, users=60, gain_db=20, reuse=reuse, precoder=precoder, normalisation=normalisation
    ).problem
    alone = [problem.slot_bits(problem.colour_of_beam == colour) for colour in range(reuse)]
    assert all(bits.any() for bits in alone)
    assert problem.slot_bits(np.ones(19, bool)) == pytest.approx(sum(alone), rel=1e-9)
