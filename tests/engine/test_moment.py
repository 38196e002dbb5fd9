import numpy as np
import pytest
from numpy.testing import assert_allclose

import beamhop
import sim
from beamhop.algorithms import greedy
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate, standing

MEMBERS = """cycle elevation_deg active beam_of_user demand_bits due_bits bits_by_deadline user_of_subband
    channel received_powers"""
MOVING = CLEAR | {"orbit.min_elevation_deg": 50, "time.duration_s": 1.2, "users.count": 60}


def members(problem):
    return {name: getattr(problem, name) for name in MEMBERS.split()} | {"pattern": greedy(problem)}


@pytest.mark.parametrize(
    ("settings", "cycle"),
    [
        (MOVING, 0),
        (MOVING, 113),
        (MOVING | {"traffic.model": "on_off", "link.csi_delay_ms": 30, "time.warmup_s": 0.05}, 29),
    ],
)
def test_it_is_what_an_algorithm_sees_in_that_cycle_of_the_run(settings, cycle):
    seen = []

    def spy(problem):
        seen.append(members(problem))
        return seen[-1]["pattern"]

    simulate(settings, [spy])
    problem = sim.problem(sim.load(TOKYO, settings), cycle / 100)
    for name, value in members(problem).items():
        np.testing.assert_array_equal(value, seen[-120:][cycle][name], name)


def test_its_bits_follow_from_its_channel_by_the_public_functions():
    scenario = sim.load(TOKYO, CLEAR | standing())
    problem = sim.problem(scenario)
    assert not problem.active.all()
    assert not problem.channel[:, ~problem.active].any()
    assert not problem.channel[:, :, ~problem.active].any()
    efficiency = np.log2(1 + beamhop.sinr(problem.channel, beamhop.mmse(problem.channel)))
    holders = problem.user_of_subband[:, problem.active]
    by_user = np.bincount(holders.ravel(), efficiency[:, problem.active].ravel(), 25)
    assert_allclose(problem.slot_bits(problem.active), by_user * scenario.link.subband_mhz * 1e6 * 1e-3)
    assert f"25 users, {problem.active.sum()} of 19 beams active" in repr(problem)


@pytest.mark.parametrize("time_s", [-1, 1.2, np.nan])
def test_a_time_outside_the_run_is_refused(time_s):
    with pytest.raises(beamhop.InputError, match=r"outside the run, which lasts 1\.2 s"):
        sim.problem(sim.load(TOKYO, MOVING), time_s)


def test_a_time_with_no_satellite_is_refused():
    scenario = sim.load(TOKYO, CLEAR | {"orbit.min_elevation_deg": 88, "time.duration_s": 10})
    with pytest.raises(beamhop.InputError, match="no satellite serves at time_s = 9"):
        sim.problem(scenario, 9)


def test_memory_lasts_for_one_algorithm_and_one_run():
    counts = []

    def counting(problem):
        problem.memory["calls"] = problem.memory.get("calls", 0) + 1
        counts.append(problem.memory["calls"])
        return greedy(problem)

    def other(problem):
        return counting(problem)

    for _ in range(2):
        simulate(CLEAR | standing(cycles=3), [counting, other])
    assert counts == [1, 1, 2, 2, 3, 3] * 2
