"""The step that every cycle takes, observe and then apply, and the record that it yields."""

import dataclasses
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records, sums_by
from beamhop.link.cycle import RECEPTION, Link
from beamhop.link.matrices import Channel
from beamhop.problem import AllocationProblem, Problem, RunConstants
from beamhop.shares import Illumination, by_subband, is_lit
from sim.assembly import models, payload
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.allocation import checked_allocation
from sim.assembly.serving import Assignment
from sim.assembly.setup import Setup
from sim.engine.scene import Conditions, Scene
from sim.scenario import derived
from sim.streams import stream


class Decision(NamedTuple):
    """An algorithm's answer to one problem."""

    pattern: Illumination
    took_us: float | None = None  # None if the algorithm was not asked in this cycle
    extra_columns: Mapping[str, float] = {}


@dataclasses.dataclass(slots=True, init=False)  # filled field by field, at a fifth of the cost of a call
class CycleRecord:
    """All that one cycle did under one algorithm. docs/results.md says what the fields mean.

    Each plain number here and in `conditions` is a column of cycles.parquet, and a sum for the metrics.
    """

    conditions: Conditions
    active_beams: int
    lit_slots: int
    power_w: float
    peak_satellite_w: float
    cap_power_w: float
    radiated_w: float
    eclipse_w: float
    offered_bits: float
    delivered_bits: float
    dropped_bits: float
    queued_bits: float
    unused_bits: float
    served_users: int
    delay_bit_ms: float
    decided: bool
    decision_us: float
    extra_columns: Mapping[str, float]  # the algorithm's own
    pattern: Bools
    shares: Floats | None  # (lit beam-slot, sub-band or 1); None if the beams were only switched
    waiting_beams: Ints
    assignment: Assignment
    satellite_w: list[float]  # for each powered payload
    satellite_peak_w: list[float]  # likewise
    satellite_bits: list[float]  # likewise


class Payload:
    """The payload as one algorithm runs it, with a transmitter, queues and a random stream of its own."""

    _scene: Scene
    _waiting_bits: Floats
    _link: Link | None
    _pattern: Illumination

    def __init__(self, setup: Setup, spec: AlgorithmSpec, seed: int) -> None:
        scenario = setup.scenario
        self.name = spec.name
        self.queues = models.queues(setup)
        self._scenario = scenario
        self._plan_cycles = derived.plan_cycles(scenario)
        self._cycle_ms = scenario.time.cycle_ms
        self._transmitter = models.transmitter(setup)
        self._power = models.power(setup)
        self._ignores_cap = spec.ignores_limits and payload.has_cap(scenario)
        self._allocation = setup.allocation and checked_allocation(setup.allocation)
        self._assignment: Assignment | None = None
        self._constants = RunConstants(
            beam_centres_km=setup.cells.centres_km,
            slots=scenario.time.slots,
            max_beams=payload.max_beams(scenario),
            max_share_sum=payload.max_share_sum(scenario),
            power=self._power,
            rng=stream(seed, f"algorithm {spec.own_name}"),  # so that a label changes no result
            queues=self.queues,
            memory={},
        )

    def observe(self, scene: Scene, arrivals: Floats) -> Problem | None:
        """Take in a cycle's new bits, deal out the sub-bands, and return the problem, if there is one."""
        self._scene = scene
        if scene.assignment is not self._assignment:
            self._enter(scene.assignment)
        self._waiting_bits = waiting_bits = self.queues.admit(arrivals)
        self._link = link = scene.connect(
            self._transmitter, waiting_bits, self._allocate if self._allocation else None
        )
        if link is None:
            return None
        if self._plan_cycles > 1:
            left = self._plan_cycles - scene.conditions.cycle % self._plan_cycles
            self._constants = self._constants._replace(plan_cycles=left)
        elevation_deg = scene.conditions.elevation_deg
        return Problem(self._constants, link, elevation_deg, scene.beam_of_user, waiting_bits)

    def apply(self, decision: Decision) -> CycleRecord:
        """Illuminate the beams as decided, count the bits on the true channel, and run the queues."""
        scene = self._scene
        assignment = scene.assignment
        pattern = decision.pattern
        if assignment.served is not None:  # a cell without a satellite has no beam to light
            pattern = pattern.copy()
            pattern[~assignment.served] = 0
        self._pattern = pattern
        if self._link:
            waiting_beams = self._link.beams
            carried_bits = self._link.delivered_bits(pattern)
        else:
            waiting_beams = np.flatnonzero(np.bincount(scene.beam_of_user, self._waiting_bits))
            carried_bits = np.zeros(len(scene.beam_of_user))
        counts = self.queues.serve(carried_bits)
        consumption = self._power.consumption(pattern, assignment.satellite_of_beam, len(assignment.numbers))
        lit = is_lit(pattern)
        record = CycleRecord()
        record.conditions = scene.conditions
        record.active_beams = len(waiting_beams) if self._link else 0
        record.lit_slots = consumption.lit_slots
        record.power_w = consumption.power_w
        record.peak_satellite_w = consumption.highest_peak_w
        record.cap_power_w = np.nan if self._ignores_cap else scene.cap_power_w
        record.radiated_w = consumption.radiated_w
        record.eclipse_w = (
            np.nan
            if scene.in_shadow is None
            else sum(compress(consumption.satellite_w, scene.in_shadow), 0.0)
        )
        record.offered_bits = counts.offered_bits
        record.delivered_bits = counts.delivered_bits
        record.dropped_bits = counts.dropped_bits
        record.queued_bits = counts.queued_bits
        record.unused_bits = counts.unused_bits
        record.served_users = len(carried_bits) - int(counts.outages)  # eq. (41)
        record.delay_bit_ms = counts.bit_cycles * self._cycle_ms
        record.decided = decision.took_us is not None
        record.decision_us = decision.took_us or 0.0
        record.extra_columns = decision.extra_columns
        record.pattern = lit
        record.shares = None if lit is pattern else by_subband(pattern)[lit]
        record.waiting_beams = waiting_beams
        record.assignment = assignment
        record.satellite_w = consumption.satellite_w
        record.satellite_peak_w = consumption.peak_w
        record.satellite_bits = (
            [counts.delivered_bits] if len(assignment.numbers) == 1 else self._satellite_bits()
        )
        return record

    def reception(self) -> Records:
        """Return each user's signal and interference under the latest cycle's pattern."""
        return (
            self._link.reception(self._pattern)
            if self._link
            else np.zeros(len(self._waiting_bits), RECEPTION)
        )

    def _enter(self, assignment: Assignment) -> None:
        self._assignment = assignment
        if assignment.sweep != self._power.sweep:
            self._power = dataclasses.replace(self._power, sweep=assignment.sweep)
            self._transmitter = self._transmitter.retimed(
                payload.hertz_seconds(self._scenario, assignment.sweep)
            )
        self._constants = self._constants._replace(power=self._power, satellite_numbers=assignment.numbers)

    def _allocate(self, known: Channel, sendable_bits: Floats) -> Ints:
        assert self._allocation
        problem = AllocationProblem(self._constants, known, self._scene.beam_of_user, self._waiting_bits)
        return self._allocation(problem, sendable_bits > 0)

    def _satellite_bits(self) -> list[float]:
        bins = len(self._scene.assignment.numbers) + 1  # the first is for the users without a satellite
        bits: list[float] = sums_by(
            self._scene.sky.satellite_of_user + 1, self.queues.delivered_bits, bins
        ).tolist()
        return bits[1:]


COLUMN_TYPES: dict[str, type] = {
    name: kind
    for name, kind in (Conditions.__annotations__ | CycleRecord.__annotations__).items()
    if kind in (bool, int, float, str)
}
