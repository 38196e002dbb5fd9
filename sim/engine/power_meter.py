"""The power meter: it logs every cycle, and hands the log over when asked."""

from collections.abc import Callable

import simpy

from sim.build.setup import Setup
from sim.engine import Process
from sim.engine.log import CycleBuffer, Log
from sim.engine.payload import Payload


class PowerMeter:
    def __init__(self, env: simpy.Environment, setup: Setup, payloads: list[Payload]) -> None:
        self.cycles = 0  # logged so far
        self._env, self._setup, self._payloads = env, setup, payloads
        self._notes = CycleBuffer(setup, payloads)
        self._alarm = env.event()
        self._alarm_cycles = 0
        self._enough: Callable[[], bool] = bool

    def run(self, reports: simpy.Store) -> Process:
        while True:
            report = yield reports.get()
            cycle = report.sky.first_cycle + report.row
            if cycle >= 0:
                self._notes.add(report)
                self.cycles += 1
            elif cycle == -1:  # the warm-up is over
                for payload in self._payloads:
                    payload.queues.forget_totals()
            if self.cycles == self._alarm_cycles or self._enough():
                self._alarm.succeed()

    def alarm(self, cycles: int, enough: Callable[[], bool]) -> simpy.Event:
        """An event for when this many cycles are logged in all, or sooner if `enough` says so after one."""
        self._alarm, self._alarm_cycles, self._enough = self._env.event(), cycles, enough
        return self._alarm

    def take_log(self) -> Log | None:
        """The cycles since the last call, if there were any."""
        notes, self._notes = self._notes, CycleBuffer(self._setup, self._payloads)
        return notes.log()
