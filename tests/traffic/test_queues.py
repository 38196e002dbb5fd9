import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from beamhop.kernels.queues import CompiledQueues
from beamhop.traffic.queues import Queues

both = pytest.mark.parametrize("kind", [Queues, CompiledQueues])


def serve(queue, arrivals, capacity):
    return queue.serve(np.array(arrivals, dtype=float), np.array(capacity, dtype=float))


@given(st.integers(1, 6), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 12)), max_size=40))
def test_the_compiled_queues_equal_the_plain_ones(deadline, cycles):
    compiled = CompiledQueues(1, deadline)
    plain = Queues(1, deadline)
    for arrivals, capacity in cycles:
        new = np.array([arrivals], dtype=float)
        assert compiled.bits_by_deadline(new).tolist() == plain.bits_by_deadline(new).tolist()
        assert compiled.due_bits(new).tolist() == plain.bits_by_deadline(new)[:, 0].tolist()
        assert serve(compiled, [arrivals], [capacity]) == serve(plain, [arrivals], [capacity])
    assert compiled.totals == plain.totals
    assert compiled.bits_by_delay.tolist() == plain.bits_by_delay.tolist()


@both
def test_the_oldest_bits_go_first_and_expire_first(kind):
    queue = kind(1, 2)
    assert serve(queue, [10], [3]) == (10, 3, 0, 7, 0, 0, 3)
    assert serve(queue, [5], [4]) == (5, 4, 3, 5, 0, 1, 8)
    assert serve(queue, [2], [6]) == (2, 6, 0, 1, 0, 0, 11)


@both
def test_fractions_of_bits_leave_nothing_behind_in_an_emptied_queue(kind):
    queue, rng = kind(50, 20), np.random.default_rng(1)
    for _ in range(200):
        serve(queue, rng.random(50) * 1e5, rng.random(50) * 1e5)
    serve(queue, np.zeros(50), np.full(50, 1e9))
    assert not queue.queued_bits.any()
    totals = queue.totals
    assert_allclose(totals["offered_bits"], totals["delivered_bits"] + totals["dropped_bits"], rtol=1e-12)


def test_percentiles_of_delay_are_over_bits():
    queue = Queues(1, 10)
    for arrivals, capacity in [(100, 94), (0, 0), (0, 4), (0, 2)]:
        serve(queue, [arrivals], [capacity])
    assert [queue.delay_cycles(share) for share in (0.5, 0.95, 0.99)] == [1, 3, 4]


def test_jains_index_is_over_the_served_shares_of_those_who_ask():
    queue = Queues(4, 1)
    serve(queue, [10, 20, 10, 0], [10, 10, 0, 5])
    assert queue.fairness() == pytest.approx(1.5**2 / (3 * 1.25))
