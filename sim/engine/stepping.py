"""A run whose cycles are asked for from outside, one at a time, in place of the scheduler's process."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import simpy

from beamhop.arrays import Floats, Ints
from sim.assembly.setup import Setup
from sim.engine.channel import ChannelState, ChannelTracker
from sim.engine.simulation import World, original_of


class Cycle(NamedTuple):
    """What the scheduler meets in one cycle."""

    number: int  # negative in the warm-up
    state: ChannelState | None  # None if no satellite serves
    arrivals: Floats
    beam_of_user: Ints  # through a gap, where each waits
    satellites: int  # in service


def cycles(setup: Setup, seed: int) -> Iterator[Cycle]:
    """Yield each cycle of the run with this seed. The setup's start must be drawn already."""
    places_km = setup.users.places_km(seed)
    world = World(setup, seed, places_km)
    channel = ChannelTracker(setup, places_km)
    try:
        while True:
            sky = _when(world.env, world.skies.get())
            for number, state in enumerate(channel.states(sky), sky.first_cycle):
                arrivals = _when(world.env, world.demand.get())
                yield Cycle(number, state, arrivals, channel.waiting_beams(), len(sky.assignment.tracks))
                if number + 1 == setup.cycles:
                    return
    finally:
        world.close()


def _when(env: simpy.Environment, event: simpy.Event) -> Any:
    """Run the other processes until an event has happened, and return its value."""
    try:
        while not event.triggered:
            env.step()
    except Exception as error:
        original = original_of(error)
    else:
        return event.value
    raise original
