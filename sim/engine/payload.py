"""The payload as one algorithm runs it: its own radio, queues and random stream."""

import time
from typing import Any, NamedTuple

import numpy as np

from beamhop.algorithms.optimal.optimal import Certificate
from beamhop.arrays import Bools, Floats, Ints
from beamhop.errors import InputError
from beamhop.kernels import sinr as slots
from beamhop.kernels.matrices import Channel, ChannelMatrices, Transmitter
from beamhop.kernels.rates import SHANNON, dvb_s2x_modes
from beamhop.problem import Problem, RunConstants, as_mask
from beamhop.traffic.queues import COUNTS, Queues
from sim.build.algorithms import AlgorithmSpec
from sim.build.setup import Setup
from sim.failures import AlgorithmError
from sim.scenario import derived
from sim.streams import stream


class Decision(NamedTuple):
    pattern: Bools
    link: ChannelMatrices | None  # None when no satellite serves
    active: Ints  # the beams with bits waiting
    took_ns: int
    certificate: Certificate | None


def new_transmitter(setup: Setup) -> Transmitter:
    scenario = setup.scenario
    link = scenario.link
    return Transmitter(
        users=setup.user_count,
        beams=scenario.beams.count,
        subbands=link.subbands,
        slots=scenario.time.slots,
        precoder=link.precoder,
        normalisation=link.normalisation,
        hertz_seconds=link.subband_mhz * (derived.slot_us(scenario) - scenario.time.guard_us),
        modes=dvb_s2x_modes(link.roll_off, link.margin_db) if link.rate == "dvb_s2x" else SHANNON,
    )


class Payload:
    def __init__(self, setup: Setup, spec: AlgorithmSpec, seed: int, centres_km: Floats) -> None:
        scenario = setup.scenario
        self.name, self._trusted = spec.name, spec.is_built_in
        self.queues = Queues(setup.user_count, derived.deadline_cycles(scenario))
        self.reception = np.zeros((4, setup.user_count))  # the rows of `slots.pattern_bits`
        self._bits_only = self.reception[:1]
        self._shape = (scenario.beams.count, scenario.time.slots)
        rng = stream(seed, f"algorithm {spec.own_name}")  # so that a label changes no result
        self._constants = RunConstants(
            centres_km, scenario.time.slots, derived.max_lit(scenario), rng, self.queues, {}
        )
        self._radio = new_transmitter(setup)
        try:
            self._algorithm: Any = spec.make()
        except Exception as error:
            raise AlgorithmError(f"{self.name} failed as it was made") from error
        self.certifies = spec.certifies

    def decide(
        self, elevation_deg: float, beam_of_user: Ints, arrivals: Floats, known: Channel, true: Channel
    ) -> Decision:
        waiting = self.queues.queued_bits + arrivals
        link = self._radio.connect(beam_of_user, waiting, known, true)
        problem = Problem(self._constants, link, elevation_deg, beam_of_user, arrivals, waiting)
        started_ns = time.perf_counter_ns()
        try:
            pattern = self._algorithm(problem)
        except (Exception, SystemExit) as error:
            raise AlgorithmError(f"{self.name} failed in cycle {problem.cycle}") from error
        took_ns = time.perf_counter_ns() - started_ns
        certificate = self._algorithm.certificate if self.certifies else None
        pattern = pattern if self._trusted else self._checked(pattern)
        return Decision(pattern, link, link.beams, took_ns, certificate)

    def stay_dark(self, beam_of_user: Ints, arrivals: Floats) -> Decision:
        """Return the decision of a cycle with no satellite, in which the users wait in these beams."""
        waiting_bits = np.bincount(beam_of_user, self.queues.queued_bits + arrivals)
        return Decision(np.zeros(self._shape, dtype=bool), None, np.flatnonzero(waiting_bits), 0, None)

    def transmit(self, decision: Decision, arrivals: Floats, in_detail: bool) -> Floats:
        """Count the bits on the true channel and run the queues. Return the cycle's sums over the users."""
        link = decision.link
        if link is None:
            self.reception[:] = 0
        else:
            slots.pattern_bits(
                link, decision.pattern, link.true, self.reception if in_detail else self._bits_only
            )
        sums = np.zeros(COUNTS)
        self.queues.serve(arrivals, self.reception[slots.BITS], sums)
        return sums

    def _checked(self, answer: Any) -> Bools:
        where = f"{self.name}, in cycle {self.queues.cycle}"
        try:
            pattern = as_mask(answer, self._shape, "an algorithm must return (beams, slots)")
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
        if (
            self._constants.max_lit < len(pattern)
            and (lit := pattern.sum(axis=0)).max() > self._constants.max_lit
        ):
            raise InputError(
                f"{where}: slot {lit.argmax()} lights {lit.max()} beams, over the cap of beams.max_lit = "
                f"{self._constants.max_lit}; keep to problem.max_lit"
            )
        return pattern
