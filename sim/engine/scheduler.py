"""The scheduler: in each cycle, every algorithm picks a pattern and its bits are sent."""

from collections import deque
from typing import NamedTuple

import numpy as np
import simpy

from beamhop.arrays import Floats, Ints
from beamhop.kernels import sinr as slots
from beamhop.kernels.antenna import Antenna
from beamhop.kernels.matrices import Channel
from sim.build.setup import Setup
from sim.engine import Process
from sim.engine.payload import Decision, Payload, new_transmitter
from sim.engine.satellite import SkyBlock
from sim.scenario import derived


class Report(NamedTuple):
    """One cycle. The lists follow the order of the algorithms."""

    sky: SkyBlock
    row: int  # in `sky`
    beam_of_user: Ints  # -1 when no satellite serves
    decisions: list[Decision]
    sums: list[Floats]
    capacity_bits: float  # measured for studies only
    in_detail: bool  # the payloads hold this cycle's SINRs


class Scheduler:
    def __init__(self, setup: Setup, antenna: Antenna, payloads: list[Payload], for_study: bool) -> None:
        self._antenna, self._payloads, self._for_study = antenna, payloads, for_study
        delay_cycles = derived.csi_delay_cycles(setup.scenario)
        self._history: deque[Channel] = deque(maxlen=delay_cycles + 1)
        self._no_beams = np.full(setup.user_count, -1)
        self._capacity_radio = new_transmitter(setup) if for_study else None
        self._all_lit = np.ones((setup.scenario.beams.count, setup.scenario.time.slots), dtype=bool)
        self._latest_beams: Ints | None = None

    def run(self, skies: simpy.Store, demand: simpy.Store, reports: simpy.Store) -> Process:
        while True:
            sky = yield skies.get()
            if sky.handover or not sky.serving:
                self._history.clear()  # a new satellite starts from a fresh measurement
            for row, elevation_deg in enumerate(sky.site[:, 0].tolist()):
                arrivals = yield demand.get()
                reports.put(self._cycle(sky, row, elevation_deg, arrivals))

    def _cycle(self, sky: SkyBlock, row: int, elevation_deg: float, arrivals: Floats) -> Report:
        # All decide before any sends, so that one that fails leaves none a cycle ahead.
        if sky.serving:
            gains, beam_of_user = self._antenna.gains(sky.states[row])
            self._latest_beams = beam_of_user
            true = Channel(gains, sky.amplitudes[row])
            self._history.append(true)
            known = self._history[0]
            capacity_bits = self._capacity_bits(beam_of_user, known, true)
            decisions = [
                each.decide(elevation_deg, beam_of_user, arrivals, known, true) for each in self._payloads
            ]
        else:
            if self._latest_beams is None:
                self._latest_beams = self._antenna.nearest_beams()
            beam_of_user = self._no_beams
            capacity_bits = 0.0
            decisions = [each.stay_dark(self._latest_beams, arrivals) for each in self._payloads]
        in_detail = row == 0 and sky.new_second and sky.first_cycle >= 0 and not self._for_study
        sums = [
            payload.transmit(decision, arrivals, in_detail)
            for payload, decision in zip(self._payloads, decisions, strict=True)
        ]
        return Report(sky, row, beam_of_user, decisions, sums, capacity_bits, in_detail)

    def _capacity_bits(self, beam_of_user: Ints, known: Channel, true: Channel) -> float:
        """Return what the cycle would carry if all users had endless demand, whatever the queues hold."""
        if self._capacity_radio is None:
            return 0.0
        link = self._capacity_radio.connect(beam_of_user, np.ones(len(beam_of_user)), known, true)
        bits = np.empty((1, len(beam_of_user)))
        slots.pattern_bits(link, self._all_lit, link.true, bits)
        return float(bits.sum())
