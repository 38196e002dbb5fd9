"""The power meter: it counts each satellite's energy as time passes, and hands the records on."""

from collections.abc import Callable
from dataclasses import dataclass

import simpy

from sim.engine import Mailbox, Process
from sim.engine.payload import CycleRecord, Payload
from sim.engine.scene import Scene

Listener = Callable[[Scene, list[CycleRecord]], None]  # which gets a record for each algorithm


@dataclass(slots=True)
class SatelliteAccount:
    """What one satellite has done so far under one algorithm."""

    name: str
    cycles: int = 0
    cell_cycles: int = 0
    energy_j: float = 0.0
    eclipse_energy_j: float = 0.0
    peak_w: float = 0.0
    delivered_bits: float = 0.0


class PowerMeter:
    """The process at the end of each cycle. It counts nothing in the warm-up."""

    def __init__(self, env: simpy.Environment, cycle_s: float, payloads: list[Payload]) -> None:
        self.cycles = 0  # measured so far
        self.accounts: list[dict[int, SatelliteAccount]] = [{} for _ in payloads]  # by the satellite's number
        self._env = env
        self._cycle_s = cycle_s
        self._payloads = payloads
        self._alarm = env.event()
        self._alarm_cycles = -1
        self._enough: Callable[[], bool] = bool

    def run(self, mailbox: Mailbox, listener: Listener) -> Process:
        """Count each cycle that the scheduler publishes, and then tell the listener of it."""
        while True:
            scene, records = yield mailbox.get()
            if scene.conditions.cycle >= 0:
                for place, record in enumerate(records):
                    self._count(self.accounts[place], scene, record)
                self.cycles += 1
            listener(scene, records)
            if scene.conditions.cycle == -1:  # the warm-up is over
                for payload in self._payloads:
                    payload.queues.forget_totals()
            if self.cycles == self._alarm_cycles or self._enough():
                self._alarm.succeed()

    def alarm(self, cycles: int, enough: Callable[[], bool]) -> simpy.Event:
        """Return an event for when so many cycles are counted in all, or sooner if `enough` says so."""
        self._alarm = self._env.event()
        self._alarm_cycles = cycles
        self._enough = enough
        return self._alarm

    def _count(self, accounts: dict[int, SatelliteAccount], scene: Scene, record: CycleRecord) -> None:
        assignment = scene.assignment
        for satellite, number in enumerate(assignment.numbers):
            account = accounts.get(number) or accounts.setdefault(
                number, SatelliteAccount(assignment.names[satellite])
            )
            energy_j = record.satellite_w[satellite] * self._cycle_s
            account.cycles += 1
            account.cell_cycles += assignment.cell_counts[satellite]
            account.energy_j += energy_j
            account.delivered_bits += record.satellite_bits[satellite]
            if scene.in_shadow and scene.in_shadow[satellite]:
                account.eclipse_energy_j += energy_j
            if record.satellite_peak_w[satellite] > account.peak_w:
                account.peak_w = record.satellite_peak_w[satellite]
