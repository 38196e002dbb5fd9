"""The users: new bits at the start of every cycle."""

import itertools
from collections.abc import Iterator

import simpy

from beamhop.arrays import Floats
from beamhop.traffic import arrivals
from sim.assembly.setup import Setup
from sim.engine import Mailbox, Process
from sim.streams import stream

_BLOCK_CYCLES = 128


def users(env: simpy.Environment, setup: Setup, seed: int, demand: Mailbox) -> Process:
    """Publish each user's new bits at the start of every cycle."""
    cycle_us = setup.scenario.time.cycle_us
    blocks = _blocks(setup, seed)
    if setup.users.trace and setup.warmup_cycles:  # its first cycle repeats until the trace begins
        first = next(blocks)
        blocks = itertools.chain(itertools.repeat(first[:1], setup.warmup_cycles), [first], blocks)
    for block in blocks:
        for bits in block:
            demand.put(bits)
            yield env.timeout(cycle_us)


def _blocks(setup: Setup, seed: int) -> Iterator[Floats]:
    settings = setup.scenario.traffic
    time = setup.scenario.time
    trace = setup.users.trace
    mean_bits = setup.users.demand_mbps * time.cycle_us
    block = min(_BLOCK_CYCLES, setup.cycles)
    if trace is not None:
        return arrivals.trace(
            trace.time_s, trace.user, trace.rate_mbps, setup.user_count, block, time.cycle_s
        )
    if settings.model == "poisson":
        return arrivals.poisson(mean_bits, block, settings.packet_bits, stream(seed, "traffic"))
    if settings.model == "on_off":
        lengths = (settings.on_ms / time.cycle_ms, settings.off_ms / time.cycle_ms)
        return arrivals.on_off(mean_bits, block, *lengths, stream(seed, "traffic"))
    return arrivals.constant(mean_bits, block)
