"""From a scenario's traffic to the bits that arrive in each cycle of one run."""

import itertools
from collections.abc import Iterator

import numpy as np

from beamhop.arrays import Floats
from beamhop.geometry.cells import nearest_beam
from beamhop.traffic import arrivals
from sim.assembly.setup import Setup
from sim.scenario.classes import SettledClass, traffic_classes
from sim.streams import stream

_BLOCK_CYCLES = 128


def new_bits(setup: Setup, seed: int, places_km: Floats) -> Iterator[Floats]:
    """Yield the new bits in blocks of (cycle, class, user), from the start of the warm-up."""
    block = min(_BLOCK_CYCLES, setup.cycles)
    by_class: list[Iterator[Floats]]
    if trace := setup.users.trace:
        cycle_s = setup.scenario.time.cycle_s
        blocks = arrivals.trace(trace.time_s, trace.user, trace.rate_mbps, setup.user_count, block, cycle_s)
        blocks = map(np.multiply, blocks, _factors(setup, places_km, block, warmup_cycles=0))
        first = next(blocks)  # its first cycle repeats until the trace begins
        by_class = [itertools.chain(itertools.repeat(first[:1], setup.warmup_cycles), [first], blocks)]
    else:
        by_class = [
            _arrivals(setup, own, seed, _factors(setup, places_km, block, setup.warmup_cycles))
            for own in traffic_classes(setup.scenario)
        ]
    for each in zip(*by_class, strict=True):
        yield np.stack(each, axis=1)


def _arrivals(setup: Setup, own: SettledClass, seed: int, factors: Iterator[Floats]) -> Iterator[Floats]:
    time = setup.scenario.time
    mean_bits = setup.users.demand_mbps * time.cycle_us * own.demand_share
    means = (mean_bits * block for block in factors)
    if own.model == "constant":
        return means
    rng = stream(seed, "traffic" if own.given is None else f"traffic {own.name}")
    if own.model == "poisson":
        return arrivals.poisson(means, own.packet_bits, rng)
    return arrivals.on_off(means, own.on_ms / time.cycle_ms, own.off_ms / time.cycle_ms, rng)


def _factors(setup: Setup, places_km: Floats, block: int, warmup_cycles: int) -> Iterator[Floats]:
    profile = setup.users.profile
    if profile is None:
        return itertools.repeat(np.ones((block, setup.user_count)))
    return arrivals.factors(
        profile,
        nearest_beam(setup.cells.centres_km, places_km),
        start_s=setup.solar_time_s if profile.is_daily else setup.skipped_s,
        cycle_s=setup.scenario.time.cycle_s,
        warmup_cycles=warmup_cycles,
        block=block,
    )
