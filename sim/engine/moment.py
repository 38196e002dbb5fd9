"""One moment of a run, with no algorithm deciding before it."""

from beamhop.errors import InputError
from beamhop.problem import Problem
from sim.assembly.setup import Setup
from sim.engine.payload import Payload
from sim.engine.stepping import cycles


def problem_at(setup: Setup, seed: int, number: int) -> Problem:
    """Return the first algorithm's problem in this cycle of the run, had its queues been empty.

    Every earlier cycle is observed too, so that it is the same users' turn for the sub-bands as in the run.
    """
    setup = setup.drawn(seed)
    payload = Payload(setup, setup.algorithms[0], seed)
    payload.queues.cycle = setup.warmup_cycles + number
    for cycle in cycles(setup, seed):
        problem = payload.observe(cycle.state, cycle.arrivals) if cycle.state else None
        if cycle.number == number:
            break
    if problem is None:
        time_s = number * setup.scenario.time.cycle_s
        raise InputError(
            f"no satellite serves at time_s = {time_s:g}, so there is no problem; choose another"
        )
    return problem
