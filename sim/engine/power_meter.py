"""The power meter: it logs every cycle, and works out what each one drew."""

from collections.abc import Callable

import numpy as np
import simpy

from beamhop.arrays import Bools, Floats, sums_by
from sim.assembly.payload import power_model
from sim.assembly.setup import Setup
from sim.engine import Process
from sim.engine.log import CycleBuffer, Log, Service
from sim.engine.mailbox import Mailbox
from sim.engine.payload import Payload


class PowerMeter:
    """The process at the end of each cycle. It leaves the warm-up out."""

    def __init__(
        self, env: simpy.Environment, setup: Setup, payloads: list[Payload], snapshots: bool
    ) -> None:
        self.cycles = 0  # logged so far
        self._env = env
        self._setup = setup
        self._payloads = payloads
        self._takes_snapshots = snapshots
        self._power = power_model(setup.scenario)
        self._buffer = CycleBuffer(setup, payloads)
        self._alarm = env.event()
        self._alarm_cycles = 0
        self._enough: Callable[[], bool] = bool

    def run(self, reports: Mailbox) -> Process:
        """Log each cycle that the scheduler reports, with a snapshot of the first in each second."""
        while True:
            report = yield reports.get()
            cycle = report.sky.first_cycle + report.row
            if cycle >= 0:
                self._buffer.add(report)
                if report.row == 0 and report.sky.new_second and self._takes_snapshots:
                    self._buffer.add_snapshots(report)
                self.cycles += 1
            elif cycle == -1:  # the warm-up is over
                for payload in self._payloads:
                    payload.queues.forget_totals()
            if self.cycles == self._alarm_cycles or self._enough():
                self._alarm.succeed()

    def alarm(self, cycles: int, enough: Callable[[], bool]) -> simpy.Event:
        """Return an event for when so many cycles are logged in all, or sooner if `enough` says so."""
        self._alarm = self._env.event()
        self._alarm_cycles = cycles
        self._enough = enough
        return self._alarm

    def take_log(self) -> Log | None:
        """Return the cycles since the last call, each with its power, or None if there were none."""
        log = self._buffer.log()
        self._buffer = CycleBuffer(self._setup, self._payloads)
        if log is None:
            return None
        power = self._power
        # The site's payload is switched on through a gap, too.
        payloads = log.shared["satellites"] if self._setup.by_cell else np.ones_like(log.shared["satellites"])
        fixed_w = power.fixed_w * payloads
        log.shared["full_power_w"] = fixed_w + power.beam_w * log.shared["occupied_beams"]
        for name, columns in log.algorithms.items():
            beams_w, share_sum = self._beams_w(log.patterns[name], log.shares[name])
            columns["power_w"] = fixed_w + power.beam_w * columns["lit_slots"] / power.slots
            columns["only_switched"] = np.array([own is None for own in log.shares[name]])
            shared = ~columns["only_switched"]
            columns["power_w"][shared] = fixed_w[shared] + beams_w[shared].sum(axis=1)
            columns["radiated_w"] = power.radiated_w(share_sum)
            if "lit_slots_bound" in columns:
                columns["power_bound_w"] = power.power_w(columns["lit_slots_bound"])
            for service in log.service:
                service.energy_j[name] = self._energy_j(service, beams_w[service.rows])
        return log

    def _beams_w(self, patterns: Bools, shares: list[Floats | None]) -> tuple[Floats, Floats]:
        """Return what each (cycle, beam) drew, and the sum of each cycle's shares."""
        power = self._power
        lit_slots = patterns.sum(axis=2, dtype=np.float64)
        beams_w = lit_slots * (power.beam_w / power.slots)
        share_sum = lit_slots.sum(axis=1)
        for cycle, own in enumerate(shares):
            if own is not None:
                means = own.mean(axis=1)
                beams = np.nonzero(patterns[cycle])[0]
                beams_w[cycle] = np.bincount(beams, power.shares_w(means), patterns.shape[1])
                share_sum[cycle] = means.sum()
        return beams_w, share_sum

    def _energy_j(self, service: Service, beams_w: Floats) -> Floats:
        """Return the energy of each satellite, and last that of a site with none."""
        satellites = len(service.assignment.tracks)
        owners = service.assignment.satellite_of_cell % (satellites + 1)
        summed_w = sums_by(owners, beams_w.sum(axis=0), satellites + 1)
        summed_w[: satellites if self._setup.by_cell else 1] += self._power.fixed_w * len(beams_w)
        return summed_w * self._setup.scenario.time.cycle_s
