"""What the tests of the algorithms share: awkward sizes, and runs of many cycles."""

from types import SimpleNamespace

import numpy as np

from beamhop.link.matrices import Channel
from beamhop.problem import Problem
from beamhop.traffic.queues import Queues, TrafficClass
from tests.support import scenarios
from tests.support.cases import case

EDGES = [
    {"beams": 1, "users": 5, "demand_mbps": 100},
    {"users": 1},
    {"slots": 1, "demand_mbps": 100},
    {"demand_mbps": 0},
    {"users": 6, "demand_mbps": [0, 300, 0, 0, 1e-9, 1e9]},
    {"users": 60, "subbands": 2},
    {"subbands": 13, "stale": True, "demand_mbps": 60},
    {"dvb": True, "elevation": 25, "gain_db": -8},
    {"dvb": True, "gain_db": -60},
    {"max_lit": 1, "cycle": 7},
    {"users": 60, "max_lit": 3, "demand_mbps": 40},
    {"beams": 7, "slots": 100, "demand_mbps": 50},
]
LARGE = {"beams": 217, "users": 1000, "slots": 100, "precoder": "none", "demand_mbps": 1}


def simulate(algorithms, keys):
    """A whole pass in the simulator, in few and long cycles."""
    quick = {
        "time.cycle_ms": 1000,
        "orbit.min_elevation_deg": 20,
        "atmosphere.model": "fixed",
        "atmosphere.loss_db": 12,
    }
    return scenarios.simulate({**quick, **keys}, algorithms)


def assert_valid(problem, pattern):
    assert pattern.dtype == bool
    assert pattern.shape == (problem.beams, problem.slots)
    assert not pattern[~problem.active].any()
    assert pattern.sum(axis=0).max() <= problem.max_lit


def run(algorithm, seed, cycles, deadline_cycles=1, **size):
    """Constant traffic on one drop. Each cycle shuffles every user's fades among its sub-bands."""
    c, rng = case(seed, **size), np.random.default_rng(seed)
    beam_of_user, arrivals = c.problem._beam_of_user, c.problem._waiting
    queues = Queues(len(arrivals), [TrafficClass(deadline_cycles=deadline_cycles)])
    constants, patterns = c.problem._constants._replace(queues=queues), []
    for _ in range(cycles):
        channel = Channel(
            c.channel.gains, rng.permuted(c.channel.amplitudes, axis=2), c.channel.satellite_of_beam
        )
        waiting = queues.admit(arrivals[None])
        link = c.transmitter.connect(beam_of_user, waiting, channel, channel)
        problem = Problem(constants, link, c.problem.elevation_deg, beam_of_user, waiting)
        patterns.append(algorithm(problem))
        assert_valid(problem, patterns[-1])
        queues.serve(problem.bits(patterns[-1]))
    return SimpleNamespace(
        patterns=np.array(patterns),
        active=c.problem.active,
        dropped_bits=queues.totals["dropped_bits"].sum(),
        outage=queues.outages / cycles,
    )
