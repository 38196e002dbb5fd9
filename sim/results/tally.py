"""The figures of a run so far.

They come from whole-number sums and from the queues' own totals, so they do not depend on how the run was
cut into logs.
"""

import math
from collections import Counter

import numpy as np

from beamhop import queues
from beamhop.arrays import Columns
from beamhop.ground import to_coordinates_deg
from beamhop.revisits import Revisits
from sim.processes.log import Log, ratio
from sim.processes.payload import Payload
from sim.scenario import derived
from sim.simulation import Simulation

_COUNTED = ("lit_slots", "active_beams", "proven", "served_bound", "lit_slots_bound")


class Tally:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.setup = simulation, simulation.setup
        self.cycles = self.covered_cycles = self.handovers = self._occupied_beams = 0
        self._scenario = self.setup.scenario
        self._power = derived.power_model(self._scenario)
        self._counts: dict[str, Counter[str]] = {name: Counter() for name in self.setup.names}
        self._revisits = {name: Revisits(self._scenario.beams.count) for name in self.setup.names}

    @property
    def simulated_s(self) -> float:
        return self.cycles * self._scenario.time.cycle_us / 1e6

    def advance(self, cycles: int) -> Log | None:
        """Run the simulation on. Count what it logs, and return that."""
        self.simulation.advance(cycles)
        if log := self.simulation.meter.take_log():
            self.add(log)
        return log

    def add(self, log: Log) -> None:
        self.cycles += len(log.shared["cycle"])
        self.covered_cycles += int(np.isfinite(log.shared["elevation_deg"]).sum())
        self.handovers += int(log.shared["handover"].sum())
        self._occupied_beams += int(log.shared["occupied_beams"].sum())
        for name, columns in log.algorithms.items():
            counts = self._counts[name]
            counts.update({key: int(columns[key].sum()) for key in _COUNTED if key in columns})
            counts["decision_ns"] += round(1000 * columns["decision_us"].sum())
            self._revisits[name].add(log.patterns[name], log.active[name])

    def figures(self) -> dict[str, dict[str, float]]:
        """By algorithm; NaN where there is nothing to average."""
        figures = {payload.name: self._figures(payload) for payload in self.simulation.payloads}
        bounds = next((own for own in figures.values() if "proven" in own), None)
        # Only without queues does every algorithm meet the problems that the bounds are for.
        if bounds and derived.deadline_cycles(self._scenario) == 1:
            for own in figures.values():
                own["outage_gap"] = own["outage"] - bounds["outage_bound"]
                own["power_gap_w"] = own["mean_power_w"] - bounds["power_bound_w"]
        return figures

    def _figures(self, payload: Payload) -> dict[str, float]:
        counts, cycles, time = self._counts[payload.name], self.cycles or math.nan, self._scenario.time
        totals, user_cycles = payload.queues.totals.sum(axis=1).tolist(), cycles * self.setup.users
        power_w = self._power.power_w(counts["lit_slots"] / cycles)
        full_w = self._power.power_w(self._occupied_beams * time.slots / cycles)
        delivered, run_us = totals[queues.DELIVERED], cycles * time.cycle_us
        revisits = self._revisits[payload.name]
        figures = {
            "mean_power_w": power_w,
            "energy_j": power_w * run_us / 1e6,
            "saving_vs_full": 1 - power_w / full_w if full_w else 0.0,
            "outage": totals[queues.OUTAGES] / user_cycles,
            "offered_mbps": totals[queues.OFFERED] / run_us,
            "delivered_mbps": delivered / run_us,
            "dropped_mbps": totals[queues.DROPPED] / run_us,
            "mean_delay_ms": totals[queues.BIT_CYCLES] / (delivered or math.nan) * time.cycle_ms,
            "p95_delay_ms": payload.queues.delay_cycles(0.95) * time.cycle_ms,
            "p99_delay_ms": payload.queues.delay_cycles(0.99) * time.cycle_ms,
            "mean_queue_bits": totals[queues.QUEUED] / user_cycles,
            "jain_fairness": payload.queues.fairness(),
            "bits_per_joule": delivered / (power_w * run_us / 1e6 or math.nan),
            "max_revisit_ms": float(np.fmax.reduce(revisits.longest_slots)) * time.cycle_ms / time.slots,
            "active_beams": counts["active_beams"] / cycles,
            "decision_us": counts["decision_ns"] / 1000 / cycles,
        }
        if self.simulation.for_study:
            figures["capacity_mbps"] = payload.capacity_bits / run_us
        if payload.certifies:
            figures["proven"] = counts["proven"] / cycles
            figures["outage_bound"] = (user_cycles - counts["served_bound"]) / user_cycles
            figures["power_bound_w"] = self._power.power_w(counts["lit_slots_bound"] / cycles)
        return figures

    def users(self) -> list[Columns]:
        users, places_km, cycles = self.setup.users, self.simulation.places_km, self.cycles or math.nan
        latitude_deg, longitude_deg = to_coordinates_deg(places_km, self._scenario.site.degrees).T
        return [
            {
                "algorithm": np.full(users, payload.name),
                "user": np.arange(users),
                "name": np.array(self.setup.audience.names, dtype=object),
                "latitude_deg": latitude_deg,
                "longitude_deg": longitude_deg,
                "east_km": places_km[:, 0],
                "north_km": places_km[:, 1],
                "offered_bits": (totals := payload.queues.totals)[queues.OFFERED],
                "delivered_bits": totals[queues.DELIVERED],
                "dropped_bits": totals[queues.DROPPED],
                "queued_bits": payload.queues.queued_bits,
                "outage": totals[queues.OUTAGES] / cycles,
                "mean_delay_ms": ratio(totals[queues.BIT_CYCLES], totals[queues.DELIVERED])
                * self._scenario.time.cycle_ms,
                "mean_queue_bits": totals[queues.QUEUED] / cycles,
            }
            for payload in self.simulation.payloads
        ]

    def beams(self) -> list[Columns]:
        centres_km, slot_ms = self.simulation.centres_km, derived.slot_us(self._scenario) / 1000
        return [
            {
                "algorithm": np.full(len(centres_km), name),
                "beam": np.arange(len(centres_km)),
                "east_km": centres_km[:, 0],
                "north_km": centres_km[:, 1],
                "lit_share": revisits.lit_share,
                "mean_revisit_ms": revisits.mean_slots * slot_ms,
                "max_revisit_ms": revisits.longest_slots * slot_ms,
            }
            for name, revisits in self._revisits.items()
        ]
