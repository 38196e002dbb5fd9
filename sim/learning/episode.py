"""One run, or a stretch of one, stepped from outside."""

import dataclasses
from collections.abc import Callable
from operator import attrgetter

from beamhop.algorithms import full
from beamhop.arrays import Records
from beamhop.errors import InputError
from beamhop.orbit.plan import excerpt
from beamhop.shares import Illumination
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.setup import Setup
from sim.engine.payload import CycleRecord
from sim.engine.scene import Scene
from sim.engine.simulation import Simulation
from sim.learning.rewards import Info, Outcome, RewardTerms, Waiting
from sim.learning.tally import Tally
from sim.streams import stream

Watcher = Callable[[CycleRecord, Waiting, Records], None]  # of each cycle, with its (class, user) totals
_outcome_of = attrgetter(*Outcome._fields)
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

    def __init__(
        self, setup: Setup, seed: int, name: str, terms: RewardTerms, watcher: Watcher | None
    ) -> None:
        self._warmup_cycles = setup.warmup_cycles
        self._terms = terms
        self._watcher = watcher
        self._tally = Tally(setup, terms)
        self._reads_totals = watcher is not None or setup.scenario.traffic.classes is not None
        setup = dataclasses.replace(setup, algorithms=(AlgorithmSpec(name, {}, full, name),))  # never called
        self.simulation = Simulation(setup, seed, listener=self._count)
        self._queues = self.simulation.payloads[0].queues
        self.problem = self.simulation.next_problem()  # None once the episode is over

    def step(self, pattern: Illumination) -> Info:
        """Send a pattern, wait through any gap that follows, and return the sums of all those cycles.

        The first step also sums any gap with which the episode begins.
        """
        assert self.problem is not None
        is_warmup = self.problem.cycle < self._warmup_cycles
        self.simulation.agent.answer(pattern)
        self.problem = self.simulation.next_problem()
        return self._tally.take(is_warmup)

    def _count(self, scene: Scene, records: list[CycleRecord]) -> None:
        (record,) = records
        if scene.conditions.cycle < 0 and not scene.conditions.serving:  # no step may carry a gap's warm-up
            return
        outcome = Outcome._make(_outcome_of(record))
        waiting = self._terms.waiting(self._queues, scene.beam_of_user)
        self._tally.add(outcome, waiting, self._queues.totals)
        if self._watcher:
            self._watcher(record, waiting, self._queues.totals)
        if self._reads_totals:  # so that they are of one cycle alone
            self._queues.forget_totals()
