"""A signal's handler runs within a long kernel, and its exception ends the kernel."""

import signal
import sys

import pytest

import sim
from beamhop.algorithms import Frugal, greedy
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, standing

OVERLOAD = standing() | CLEAR | {"beams.spacing_km": 15, "users.count": 1000, "traffic.demand_mbps": 3000}


def all_lit(problem):
    problem.slot_bits(problem.active)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer")
@pytest.mark.parametrize(
    ("keys", "work"),
    [
        ({"beams.count": 169}, greedy),
        ({"beams.count": 91, "users.count": 160, "link.subbands": 400}, all_lit),
        ({"beams.count": 2977, "users.count": 9000, "link.precoder": "none"}, greedy),
        ({"beams.count": 4921, "users.count": 20_000, "link.precoder": "none"}, all_lit),
        ({"users.count": 100, "traffic.demand_mbps": 100}, Frugal(steps=100_000)),
    ],
)
def test_a_kernel_heeds_signals(keys, work):
    """Signals that come within one call count as one, so a deaf kernel meets the handler at most once."""
    work(sim.problem(sim.load(TOKYO, OVERLOAD | keys | {"users.count": 2})))  # which loads the kernels
    problem = sim.problem(sim.load(TOKYO, OVERLOAD | keys))
    places = []

    def interrupt_a_long_call(_, frame):
        places.append((frame.f_code, frame.f_lasti))
        if places[-5:] == places[-1:] * 5:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, interrupt_a_long_call)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.002, 0.002)
    try:
        with pytest.raises(KeyboardInterrupt):
            work(problem)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
