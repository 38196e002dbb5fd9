"""One run, or a stretch of one, stepped from outside."""

import dataclasses
from collections import defaultdict

from beamhop.algorithms import full
from beamhop.errors import InputError
from beamhop.orbit.plan import excerpt
from beamhop.problem import Problem
from beamhop.shares import Illumination
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.payload import power_model
from sim.assembly.setup import Setup
from sim.engine.payload import Outcome, Payload
from sim.engine.stepping import Cycle, cycles
from sim.learning.rewards import Info, RewardTerms
from sim.streams import stream

_MOST_DRAWS = 1000  # of a stretch in which a satellite serves


def stretch(setup: Setup, length: int, seed: int) -> Setup:
    """Return the setup of so many cycles from a drawn moment of a run, with a satellite in some of them."""
    cycle_s = setup.scenario.time.cycle_s
    rng = stream(seed, "episode")
    for _ in range(_MOST_DRAWS):
        first = int(rng.integers(setup.cycles - length + 1))
        plan = excerpt(setup.plan, first * cycle_s, length * cycle_s)
        if any(interval.end_s - interval.start_s > 0.999 * cycle_s for interval in plan.intervals):
            return dataclasses.replace(setup, plan=plan, cycles=length)
    raise InputError("a satellite is hardly ever in view; shorten time.duration_s, or lengthen episode_s")


class Episode:
    """A run that is paused at a cycle in which a satellite serves, until its problem is answered."""

    def __init__(self, setup: Setup, seed: int, name: str, terms: RewardTerms) -> None:
        self.problem: Problem | None = None  # None once the episode is over
        self._setup = setup
        self._terms = terms
        self._power = power_model(setup.scenario)
        self._payload = Payload(setup, AlgorithmSpec(name, {}, full, name), seed)  # `full` is never called
        self._cycles = cycles(setup, seed)
        self._sums: dict[str, float] = defaultdict(float)
        self._queued_bits = 0.0
        self._cycle: Cycle | None = None
        self._cycle = self._next_served()

    def step(self, pattern: Illumination) -> Info:
        """Send a pattern, wait through any gap that follows, and return the sums of all those cycles.

        The first step also sums any gap with which the episode begins.
        """
        cycle = self._cycle
        assert cycle is not None
        self._count(cycle, self._payload.apply(pattern))
        self._cycle = self._next_served()
        info: Info = dict(self._sums)
        self._sums.clear()
        info["power_w"] = info["energy_j"] / (info["cycles"] * self._setup.scenario.time.cycle_s)
        info["queued_bits"] = self._queued_bits
        info["warm_up"] = cycle.number < 0
        return info

    def _next_served(self) -> Cycle | None:
        for cycle in self._cycles:
            if cycle.number == 0 and self._cycle is None:  # the first step must not carry a gap's warm-up
                self._sums.clear()
            if cycle.state:
                self.problem = self._payload.observe(cycle.state, cycle.arrivals)
                return cycle
            self._count(cycle, self._payload.wait(cycle.beam_of_user, cycle.arrivals))
        self.problem = None
        return None

    def _count(self, cycle: Cycle, outcome: Outcome) -> None:
        time = self._setup.scenario.time
        power = self._power
        counts = outcome.counts
        power_w = power.fixed_w * (cycle.satellites if self._setup.by_cell else 1)
        if outcome.shares is None:
            power_w += power.beam_w * int(outcome.pattern.sum()) / power.slots
        else:
            power_w += float(power.shares_w(outcome.shares.mean(axis=1)).sum())
        self._queued_bits = counts.queued_bits
        values = {
            "cycles": 1,
            "offered_bits": counts.offered_bits,
            "delivered_bits": counts.delivered_bits,
            "dropped_bits": counts.dropped_bits,
            "delay_bit_ms": counts.bit_cycles * time.cycle_ms,
            "energy_j": power_w * time.cycle_s,
            **self._terms(counts, power_w, self._payload.queues, cycle.beam_of_user),
        }
        for name, value in values.items():
            self._sums[name] += value
