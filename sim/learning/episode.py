"""One run, or a stretch of one, stepped from outside."""

import dataclasses
from collections import defaultdict

import numpy as np

from beamhop.algorithms import full
from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.orbit.plan import excerpt
from beamhop.shares import Illumination
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.setup import Setup
from sim.engine.payload import CycleRecord
from sim.engine.scene import Scene
from sim.engine.simulation import Simulation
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
            return dataclasses.replace(setup, plan=plan, cycles=length, skipped_s=first * cycle_s)
    raise InputError("a satellite is hardly ever in view; shorten time.duration_s, or lengthen episode_s")


class Episode:
    """A run that is paused at a cycle in which a satellite serves, until its problem is answered."""

    def __init__(self, setup: Setup, seed: int, name: str, terms: RewardTerms) -> None:
        self._cycle_s = setup.scenario.time.cycle_s
        self._warmup_cycles = setup.warmup_cycles
        self._terms = terms
        self._sums: dict[str, float] = defaultdict(float)
        self._queued_bits = 0.0
        setup = dataclasses.replace(setup, algorithms=(AlgorithmSpec(name, {}, full, name),))  # never called
        self.simulation = Simulation(setup, seed, listener=self._count)
        self._queues = self.simulation.payloads[0].queues
        self._has_classes = setup.scenario.traffic.classes is not None
        self._class_sums: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self._queues.classes)))
        self.problem = self.simulation.next_problem()  # None once the episode is over

    def step(self, pattern: Illumination) -> Info:
        """Send a pattern, wait through any gap that follows, and return the sums of all those cycles.

        The first step also sums any gap with which the episode begins.
        """
        assert self.problem is not None
        is_warmup = self.problem.cycle < self._warmup_cycles
        self.simulation.agent.answer(pattern)
        self.problem = self.simulation.next_problem()
        info: Info = dict(self._sums)
        self._sums.clear()
        info["power_w"] = info["energy_j"] / (info["cycles"] * self._cycle_s)
        info["queued_bits"] = self._queued_bits
        info["warm_up"] = is_warmup
        if self._has_classes:
            info["by_class"] = self._by_class()
        return info

    def _by_class(self) -> dict[str, dict[str, float]]:
        """Return each class's sums since the last step, and its bits that wait."""
        sums = {name: self._class_sums.pop(name).tolist() for name in list(self._class_sums)}
        return {
            own.name: {name: sums[name][place] for name in sums}
            for place, own in enumerate(self._queues.classes)
        }

    def _count(self, scene: Scene, records: list[CycleRecord]) -> None:
        (record,) = records
        if scene.conditions.cycle < 0 and not scene.conditions.serving:  # no step may carry a gap's warm-up
            return
        self._queued_bits = record.queued_bits
        values = {
            "cycles": 1,
            "offered_bits": record.offered_bits,
            "delivered_bits": record.delivered_bits,
            "dropped_bits": record.dropped_bits,
            "delay_bit_ms": record.delay_bit_ms,
            "energy_j": record.power_w * self._cycle_s,
            **self._terms(record, self._queues, scene.beam_of_user),
        }
        for name, value in values.items():
            self._sums[name] += value
        if self._has_classes:
            totals = self._queues.totals  # of this cycle alone
            for name in ("offered_bits", "delivered_bits", "dropped_bits"):
                self._class_sums[name] += totals[name].sum(axis=1)
            self._class_sums["delay_bit_ms"] += totals["bit_cycles"].sum(axis=1) * 1000 * self._cycle_s
            self._class_sums["queued_bits"] = totals["queued_bits"].sum(axis=1)
            self._queues.forget_totals()
