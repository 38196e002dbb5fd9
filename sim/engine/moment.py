"""One moment of a run, with no algorithm deciding before it."""

from beamhop.errors import InputError
from beamhop.problem import Problem
from sim.build.setup import Setup
from sim.engine import Process
from sim.engine.channel import ChannelTracker
from sim.engine.payload import Payload
from sim.engine.simulation import World


def problem_at(setup: Setup, seed: int, cycle: int) -> Problem:
    """Return the first algorithm's problem in this cycle of the run, had its queues been empty.

    Every earlier cycle is observed too, so that it is the same users' turn for the sub-bands as in the run.
    """
    setup = setup.drawn(seed)
    places_km = setup.users.places_km(seed)
    world = World(setup, seed, places_km)
    channel = ChannelTracker(setup, places_km)
    payload = Payload(setup, setup.algorithms[0], seed)
    payload.queues.cycle = setup.warmup_cycles + cycle
    reached = world.env.event()

    def watch() -> Process:
        while True:
            sky = yield world.skies.get()
            for row, state in enumerate(channel.states(sky)):
                arrivals = yield world.demand.get()
                problem = payload.observe(state, arrivals) if state else None
                if sky.first_cycle + row == cycle:
                    reached.succeed(problem)
                    return

    world.start(watch())
    world.env.run(reached)
    world.close()
    if not isinstance(reached.value, Problem):
        time_s = cycle * setup.scenario.time.cycle_s
        raise InputError(
            f"no satellite serves at time_s = {time_s:g}, so there is no problem; choose another"
        )
    return reached.value
