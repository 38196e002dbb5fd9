"""One moment of a run, without the cycles before it."""

from beamhop.errors import InputError
from beamhop.problem import Problem
from sim.build.setup import Setup
from sim.engine import Process
from sim.engine.channel import ChannelTracker
from sim.engine.payload import Payload
from sim.engine.simulation import World
from sim.scenario import derived


def problem_at(setup: Setup, seed: int, cycle: int) -> Problem:
    """Return the first algorithm's problem in this cycle of the run, had its queues been empty."""
    setup = setup.drawn(seed)
    places_km = setup.users.places_km(seed)
    world = World(setup, seed, places_km)
    channel = ChannelTracker(setup, places_km)
    oldest = cycle - derived.csi_delay_cycles(setup.scenario)
    reached = world.env.event()

    def watch() -> Process:
        while True:
            sky = yield world.skies.get()
            channel.begin(sky)
            for row in range(len(sky.states)):
                arrivals = yield world.demand.get()
                now = sky.first_cycle + row
                state = channel.state(sky, row) if sky.serving and now >= oldest else None
                if now == cycle:
                    reached.succeed((state, arrivals))
                    return

    world.start(watch())
    world.env.run(reached)
    world.close()
    state, arrivals = reached.value or (None, None)
    if state is None:
        time_s = cycle * setup.scenario.time.cycle_s
        raise InputError(
            f"no satellite serves at time_s = {time_s:g}, so there is no problem; choose another"
        )
    assert arrivals is not None
    return Payload(setup, setup.algorithms[0], seed).observe(state, arrivals)
