"""The power meter: it logs every cycle, and works out what each one drew."""

from collections.abc import Callable

import numpy as np
import simpy

from beamhop.arrays import Columns, Floats
from sim.build.setup import Setup
from sim.engine import Process
from sim.engine.log import CycleBuffer, Log
from sim.engine.payload import Payload
from sim.scenario.payload import power_model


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

    def run(self, reports: simpy.Store) -> Process:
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
        log.shared["full_power_w"] = self._power.power_w(log.shared["occupied_beams"] * self._power.slots)
        for name, columns in log.algorithms.items():
            self._add_power(columns, log.shares[name])
            if "lit_slots_bound" in columns:
                columns["power_bound_w"] = self._power.power_w(columns["lit_slots_bound"])
        return log

    def _add_power(self, columns: Columns, shares: list[Floats | None]) -> None:
        """Work out what each cycle drew and radiated, and note in which the beams were only switched."""
        power = self._power
        columns["power_w"] = power.power_w(columns["lit_slots"])
        columns["only_switched"] = np.array([own is None for own in shares])
        share_sum = columns["lit_slots"].astype(np.float64)
        for cycle, own in enumerate(shares):
            if own is not None:
                beam_shares = own.mean(axis=1)
                columns["power_w"][cycle] = power.fixed_w + power.shares_w(beam_shares).sum()
                share_sum[cycle] = beam_shares.sum()
        columns["radiated_w"] = power.radiated_w(share_sum)
