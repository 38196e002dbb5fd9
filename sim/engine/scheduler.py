"""The scheduler: in each cycle, every algorithm picks a pattern and its bits are sent."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.link.matrices import Channel
from sim.assembly import models
from sim.assembly.setup import Setup
from sim.engine import Process
from sim.engine.channel import ChannelState, ChannelTracker
from sim.engine.decider import Decider, Decision
from sim.engine.mailbox import Mailbox
from sim.engine.payload import Outcome, Payload, connect
from sim.engine.satellite import SkyBlock


class Report(NamedTuple):
    """One cycle, for the meter. The lists follow the order of the algorithms."""

    sky: SkyBlock
    row: int  # in `sky`
    beam_of_user: Ints  # -1 where no satellite serves
    channel: Channel | None  # the true one
    decisions: list[Decision]
    outcomes: list[Outcome]
    capacity_bits: float  # measured for studies only


class Scheduler:
    """The process that takes each algorithm's payload through its step."""

    def __init__(
        self, setup: Setup, channel: ChannelTracker, payloads: list[Payload], for_study: bool
    ) -> None:
        self._channel = channel
        self._payloads = payloads
        self._deciders = [Decider(spec) for spec in setup.algorithms]
        self._has_own_precoder = setup.precoder is not None
        self._no_beams = np.full(setup.user_count, -1)
        self._capacity_transmitter = models.transmitter(setup) if for_study else None
        self._all_lit = np.ones((setup.beam_count, setup.scenario.time.slots), dtype=bool)

    def run(self, skies: Mailbox, demand: Mailbox, reports: Mailbox) -> Process:
        """Wait for each cycle's channel and new bits, and report what became of them."""
        while True:
            sky = yield skies.get()
            for row, state in enumerate(self._channel.states(sky)):
                arrivals = yield demand.get()
                reports.put(
                    self._serve(sky, row, state, arrivals) if state else self._wait(sky, row, arrivals)
                )

    def _serve(self, sky: SkyBlock, row: int, state: ChannelState, arrivals: Floats) -> Report:
        # All decide before any sends, so that one that fails leaves none a cycle ahead.
        decisions = []
        for place, payload in enumerate(self._payloads):
            problem = payload.observe(state, arrivals)
            decisions.append(self._deciders[place].decide(problem))
            if self._has_own_precoder:  # which can fail too; the link keeps its weights for `apply`
                problem.bits(decisions[place].pattern)
        outcomes = []
        for place, payload in enumerate(self._payloads):
            outcomes.append(payload.apply(decisions[place].pattern))
        capacity_bits = self._capacity_bits(state) if self._capacity_transmitter else 0.0
        beams = state.beam_of_user
        if state.served is not None:
            beams = np.where(state.served[beams], beams, -1)
        return Report(sky, row, beams, state.true, decisions, outcomes, capacity_bits)

    def _wait(self, sky: SkyBlock, row: int, arrivals: Floats) -> Report:
        outcomes = [payload.wait(self._channel.waiting_beams(), arrivals) for payload in self._payloads]
        decisions = [Decision(outcome.pattern, 0, None) for outcome in outcomes]
        return Report(sky, row, self._no_beams, None, decisions, outcomes, 0.0)

    def _capacity_bits(self, state: ChannelState) -> float:
        """Return what the cycle would carry if all users had endless demand, whatever the queues hold."""
        assert self._capacity_transmitter is not None
        endless = np.ones(len(state.beam_of_user))
        link = connect(self._capacity_transmitter, state, endless)
        return float(link.delivered_bits(self._all_lit).sum())
