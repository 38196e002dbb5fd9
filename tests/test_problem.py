import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.algorithms import greedy
from tests.support.cases import case
from tests.support.scenarios import simulate, standing

ARRAYS = [
    *("active", "beam_centres_km", "beam_of_user", "demand_bits", "due_bits", "bits_by_deadline"),
    *("last_delivered_bits", "received_powers", "user_of_subband", "subbands_of_user", "channel"),
]


@pytest.mark.parametrize("name", ARRAYS)
def test_a_problem_is_read_only(name):
    problem = case(1).problem
    with pytest.raises(ValueError, match="read-only"):
        getattr(problem, name)[0] = 0
    with pytest.raises(AttributeError, match="read-only"):
        setattr(problem, name, None)


@pytest.mark.parametrize("lit", [[0, 3], np.ones(18, bool), np.arange(19), None])
def test_a_list_of_beams_is_not_taken_for_a_mask(lit):
    with pytest.raises(ValueError, match=r"slot_bits takes (booleans|shares from 0 to 1)"):
        case(1).problem.slot_bits(lit)


def test_the_members_agree_with_each_other_and_with_the_results():
    seen = []

    def spy(problem):
        pattern = greedy(problem)
        assert_allclose(problem.bits_by_deadline.sum(axis=1), problem.demand_bits, atol=1e-6)
        assert_allclose(problem.bits_by_deadline[:, 0], problem.due_bits)
        assert_allclose(problem.bits(pattern), sum(map(problem.slot_bits, pattern.T)))
        assert set(np.flatnonzero(problem.active)) == set(problem.beam_of_user[problem.demand_bits > 0])
        sent = np.minimum(problem.bits(pattern), problem.demand_bits)
        lost = np.maximum(problem.due_bits - sent, 0)
        seen.append((problem.cycle, problem.last_delivered_bits.sum(), sent.sum(), lost.sum()))
        return pattern

    load = {"traffic.model": "on_off", "traffic.demand_mbps": 100, "traffic.deadline_ms": 30}
    cycles = simulate(standing(25, 40) | load, [spy]).cycles
    expected = [
        cycles.cycle,
        cycles.delivered_bits.shift(fill_value=0),
        cycles.delivered_bits,
        cycles.dropped_bits,
    ]
    assert_allclose(np.transpose(seen), expected, atol=1e-3)
    assert cycles.dropped_bits.any()
