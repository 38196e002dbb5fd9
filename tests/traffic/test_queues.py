import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from beamhop.kernels.queues import CompiledQueues
from beamhop.traffic.queues import Queues, TrafficClass
from sim.results import metrics
from sim.results.traffic import finished_run
from sim.scenario.schema import TimeKeys

both = pytest.mark.parametrize("kind", [Queues, CompiledQueues])
CLASSES = st.lists(
    st.builds(
        TrafficClass,
        deadline_cycles=st.integers(1, 6),
        buffer_bits=st.sampled_from([np.inf, 7, 12]),
        packet_bits=st.sampled_from([0, 3]),
    ),
    min_size=1,
    max_size=3,
)


def serve(queue, arrivals, capacity):
    queue.admit(np.array(arrivals, dtype=float).reshape(len(queue.classes), -1))
    return queue.serve(np.array(capacity, dtype=float))


def measured(queue):
    return metrics.evaluate_run(finished_run(queue, queue.cycle, TimeKeys(cycle_ms=1), np.zeros(1)))


@pytest.mark.slow
@given(CLASSES, st.integers(0, 1000))
def test_the_compiled_queues_equal_the_plain_ones_and_keep_every_bit(classes, seed):
    compiled, plain, rng = CompiledQueues(2, classes), Queues(2, classes), np.random.default_rng(seed)
    for _ in range(25):
        arrivals = 3.0 * rng.integers(0, 4, (len(classes), 2))
        assert compiled.admit(arrivals).tolist() == plain.admit(arrivals).tolist()
        assert compiled.bits_by_class().tolist() == plain.bits_by_class().tolist()
        assert compiled.due_bits().tolist() == plain.bits_by_class()[..., 0].sum(axis=0).tolist()
        assert ([own.buffer_bits for own in classes] >= plain.bits_by_class().sum(axis=2).T).all()
        capacity = rng.integers(0, 12, 2).astype(float)
        assert compiled.serve(capacity) == plain.serve(capacity)
    for name in ("totals", "outages", "bits_by_delay", "packets_by_delay", "queued_bits", "dropped_bits"):
        assert getattr(compiled, name).tolist() == getattr(plain, name).tolist()
    gone = plain.totals["delivered_bits"] + plain.totals["dropped_bits"]
    assert (plain.totals["offered_bits"] == gone + plain.bits_by_class().sum(axis=2)).all()


@both
def test_the_oldest_bits_go_first_and_expire_first(kind):
    queue = kind(1, [TrafficClass(deadline_cycles=2)])
    assert serve(queue, [10], [3]) == (10, 3, 0, 7, 0, 0, 3)
    assert serve(queue, [5], [4]) == (5, 4, 3, 5, 0, 1, 8)
    assert serve(queue, [2], [6]) == (2, 6, 0, 1, 0, 0, 11)
    assert serve(queue, [0], [6]) == (0, 1, 0, 0, 5, 0, 2)


@both
def test_bits_leave_by_earliest_deadline_and_the_more_urgent_class_wins_a_tie(kind):
    queue = kind(1, [TrafficClass("voice", 2), TrafficClass("files", 3)])
    serve(queue, [0, 10], [0])
    serve(queue, [4, 0], [5])  # both have one more cycle
    assert queue.totals["delivered_bits"].ravel().tolist() == [4, 1]
    serve(queue, [4, 0], [9])  # the files are due, and voice is not
    assert queue.totals["delivered_bits"].ravel().tolist() == [4, 10]
    assert not queue.totals["dropped_bits"].any()


@both
@pytest.mark.parametrize(("packet_bits", "admitted"), [(0, 10), (4, 8)])
def test_what_overflows_is_dropped_as_it_arrives(kind, packet_bits, admitted):
    queue = kind(1, [TrafficClass(deadline_cycles=5, buffer_bits=10, packet_bits=packet_bits)])
    assert queue.admit(np.array([[16.0]])) == admitted
    counts = queue.serve(np.array([100.0]))
    assert (counts.delivered_bits, counts.dropped_bits, counts.outages) == (admitted, 16 - admitted, 1)


@both
def test_a_packet_counts_when_its_last_bit_leaves_and_as_nothing_if_it_loses_one(kind):
    queue = kind(1, [TrafficClass(deadline_cycles=3, packet_bits=1000)])
    for arrivals, capacity in [(4000, 1500), (0, 1500), (0, 999)]:
        serve(queue, [arrivals], [capacity])
    assert (queue.packets_by_delay.tolist(), queue.totals["lost_packets"].item()) == ([[1, 2, 0]], 1)
    assert (measured(queue)["median_packet_mbps"], measured(queue)["p5_packet_mbps"]) == (0.5, 0)


@both
def test_fractions_of_bits_leave_nothing_behind_in_an_emptied_queue(kind):
    queue, rng = kind(50, [TrafficClass(deadline_cycles=20)]), np.random.default_rng(1)
    for _ in range(200):
        serve(queue, rng.random(50) * 1e5, rng.random(50) * 1e5)
    serve(queue, np.zeros(50), np.full(50, 1e9))
    assert not queue.queued_bits.any()
    totals = queue.totals
    assert_allclose(totals["offered_bits"], totals["delivered_bits"] + totals["dropped_bits"], rtol=1e-12)


def test_percentiles_of_delay_are_over_bits():
    queue = Queues(1, [TrafficClass(deadline_cycles=10)])
    for arrivals, capacity in [(100, 94), (0, 0), (0, 4), (0, 2)]:
        serve(queue, [arrivals], [capacity])
    assert (measured(queue)["p95_delay_ms"], measured(queue)["p99_delay_ms"]) == (3, 4)


def test_jains_index_is_over_the_served_shares_of_those_who_ask():
    queue = Queues(4, [TrafficClass()])
    serve(queue, [10, 20, 10, 0], [10, 10, 0, 5])
    assert measured(queue)["jain_fairness"] == pytest.approx(1.5**2 / (3 * 1.25))
