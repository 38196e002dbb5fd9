"""The step that every cycle takes: observe, then apply."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.link.cycle import RECEPTION, Link
from beamhop.link.transmitter import Transmitter
from beamhop.problem import Problem, RunConstants
from beamhop.shares import Illumination, by_subband, is_lit
from beamhop.traffic.queues import Counts
from sim.assembly import models, payload
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.setup import Setup
from sim.engine.channel import ChannelState
from sim.streams import stream


class Outcome(NamedTuple):
    """What one cycle did under one algorithm."""

    pattern: Bools
    shares: Floats | None  # (lit beam-slot, sub-band or 1); None if the beams were only switched
    active: Ints  # the beams with bits waiting
    counts: Counts


def connect(transmitter: Transmitter, state: ChannelState, waiting_bits: Floats) -> Link:
    """Return a cycle's link. The bits in a cell without a satellite make no beam active."""
    if state.served is not None:
        waiting_bits = waiting_bits * state.served[state.beam_of_user]
    return transmitter.connect(state.beam_of_user, waiting_bits, state.known, state.true)


class Payload:
    """The payload as one algorithm runs it, with a transmitter, queues and a random stream of its own.

    In each cycle, whoever decides calls `observe` and then `apply`. With no satellite it calls `wait`.
    """

    def __init__(self, setup: Setup, spec: AlgorithmSpec, seed: int) -> None:
        scenario = setup.scenario
        self.name = spec.name
        self.certifies = spec.certifies
        self.queues = models.queues(setup)
        self._transmitter = models.transmitter(setup)
        self._constants = RunConstants(
            beam_centres_km=setup.cells.centres_km,
            slots=scenario.time.slots,
            max_beams=payload.max_beams(scenario),
            max_share_sum=payload.max_share_sum(scenario),
            power=payload.power_model(scenario),
            rng=stream(seed, f"algorithm {spec.own_name}"),  # so that a label changes no result
            queues=self.queues,
            memory={},
        )
        self._link: Link | None = None
        self._served: Bools | None = None
        self._pattern: Illumination = np.empty(0)
        self._arrivals = np.zeros(setup.user_count)

    def observe(self, state: ChannelState, arrivals: Floats) -> Problem:
        """Take in a cycle's new bits, deal out the sub-bands, and return the problem to be decided."""
        waiting = self.queues.queued_bits + arrivals
        self._arrivals = arrivals
        self._served = state.served
        self._link = connect(self._transmitter, state, waiting)
        return Problem(
            self._constants, self._link, state.elevation_deg, state.beam_of_user, arrivals, waiting
        )

    def apply(self, pattern: Illumination) -> Outcome:
        """Illuminate the beams as decided, count the bits on the true channel, and run the queues."""
        assert self._link is not None
        if self._served is not None:  # a cell without a satellite has no beam to light
            pattern = pattern.copy()
            pattern[~self._served] = 0
        counts = self.queues.serve(self._arrivals, self._link.delivered_bits(pattern))
        self._pattern = pattern
        if pattern.dtype == bool:
            return Outcome(pattern, None, self._link.beams, counts)
        lit = is_lit(pattern)
        return Outcome(lit, by_subband(pattern)[lit], self._link.beams, counts)

    def wait(self, beam_of_user: Ints, arrivals: Floats) -> Outcome:
        """Run a cycle with no satellite, in which the users wait in these beams."""
        settings = self._transmitter.settings
        self._link = None
        active = np.flatnonzero(np.bincount(beam_of_user, self.queues.queued_bits + arrivals))
        counts = self.queues.serve(arrivals, np.zeros(settings.users))
        return Outcome(np.zeros((settings.beams, settings.slots), dtype=bool), None, active, counts)

    def reception(self) -> Records:
        """Return each user's signal and interference under the latest cycle's pattern."""
        return self._link.reception(self._pattern) if self._link else np.zeros(len(self._arrivals), RECEPTION)
