import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from beamhop.traffic import queues
from beamhop.traffic.queues import Queues
from tests.support import reference


def serve(queue, arrivals, capacity):
    sums = np.zeros(queues.COUNTS)
    queue.serve(np.array(arrivals, dtype=float), np.array(capacity, dtype=float), sums)
    return sums


@given(st.integers(1, 6), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 12)), max_size=40))
def test_a_queue_equals_its_plain_twin(deadline, cycles):
    queue, twin = Queues(1, deadline), reference.Queue(deadline)
    for cycle, (arrivals, capacity) in enumerate(cycles):
        waiting = [*[0] * deadline, *(bits for _, bits in twin.items), arrivals][-deadline:]
        assert queue.bits_by_deadline(np.array([arrivals])).tolist() == [waiting]
        assert queue.due_bits(np.array([arrivals])).tolist() == waiting[:1]
        sums = serve(queue, [arrivals], [capacity])
        counted = sums[[queues.DELIVERED, queues.DROPPED, queues.QUEUED, queues.BIT_CYCLES]]
        assert tuple(counted) == twin.serve(cycle, arrivals, capacity)
        assert sums[queues.OUTAGES] == (sums[queues.DROPPED] > 0)


def test_fractions_of_bits_leave_nothing_behind_in_an_emptied_queue():
    queue, rng = Queues(50, 20), np.random.default_rng(1)
    for _ in range(200):
        serve(queue, rng.random(50) * 1e5, rng.random(50) * 1e5)
    serve(queue, np.zeros(50), np.full(50, 1e9))
    assert not queue.queued_bits.any()
    offered, delivered, dropped = queue.totals[[queues.OFFERED, queues.DELIVERED, queues.DROPPED]]
    assert_allclose(offered, delivered + dropped, rtol=1e-12)


def test_percentiles_of_delay_are_over_bits():
    queue = Queues(1, 10)
    for arrivals, capacity in [(100, 94), (0, 0), (0, 4), (0, 2)]:
        serve(queue, [arrivals], [capacity])
    assert [queue.delay_cycles(share) for share in (0.5, 0.95, 0.99)] == [1, 3, 4]


def test_jains_index_is_over_the_served_shares_of_those_who_ask():
    queue = Queues(4, 1)
    serve(queue, [10, 20, 10, 0], [10, 10, 0, 5])
    assert queue.fairness() == pytest.approx(1.5**2 / (3 * 1.25))
