"""The metrics of a run so far."""

import math

import numpy as np

from beamhop.arrays import Columns, Floats, ratio
from beamhop.geometry.earth import to_coordinates_deg
from beamhop.kernels.revisits import Revisits
from sim.engine.log import Log
from sim.engine.simulation import Simulation
from sim.results import metrics
from sim.results.evolution import Evolution
from sim.results.satellites import SatelliteTotals
from sim.results.totals import BinnedTotals, cycle_totals
from sim.scenario import derived


class RunMetrics:
    """The running sums over one simulation's logs, from which its metrics and tables follow."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.setup = simulation.setup
        self.cycles = 0
        self.covered_cycles = 0
        self.handovers = 0
        self.evolution = Evolution(self.setup) if simulation.for_study and self.setup.moves else None
        self.satellites = SatelliteTotals(self.setup)
        self._scenario = self.setup.scenario
        self._totals = BinnedTotals(len(self.setup.names), 1)
        self._revisits = {name: Revisits(self.setup.beam_count) for name in self.setup.names}

    @property
    def simulated_s(self) -> float:
        """The time that has been measured."""
        return self.cycles * self._scenario.time.cycle_us / 1e6

    def advance(self, cycles: int) -> Log | None:
        """Run the simulation on. Count what it logs, and return that."""
        self.simulation.advance(cycles)
        if log := self.simulation.meter.take_log():
            self.add(log)
        return log

    def add(self, log: Log) -> None:
        """Count the next cycles."""
        self.cycles += len(log.shared["cycle"])
        self.covered_cycles += int(np.isfinite(log.shared["elevation_deg"]).sum())
        self.handovers += int(log.shared["handovers"].sum())
        cycles = cycle_totals(self.setup, log)
        self._totals.add(cycles, np.zeros_like(log.shared["cycle"]))
        if not self.simulation.for_study:
            self.satellites.add(log)
        if self.evolution:
            self.evolution.add(log, cycles)
        for name, revisits in self._revisits.items():
            revisits.add(log.patterns[name], log.active[name])

    def values(self) -> dict[str, Floats]:
        """Return every metric, with a value for each algorithm."""
        values = {name: column[:, 0] for name, column in metrics.evaluate(self._totals.totals).items()}
        time = self._scenario.time
        runs = [
            metrics.FinishedRun(
                payload.queues, self._revisits[payload.name], time.cycle_ms, time.cycle_ms / time.slots
            )
            for payload in self.simulation.payloads
        ]
        for name, metric in metrics.METRICS.items():
            if metric.of_run:
                values[name] = np.array([metric.of_run(run) for run in runs])
        return values

    def figures(self) -> dict[str, dict[str, float]]:
        """Return each algorithm's metrics as summary.json has them."""
        values = self.values()
        has_gaps = self.setup.bounds_hold and any(spec.certifies for spec in self.setup.algorithms)
        figures = {}
        for place, payload in enumerate(self.simulation.payloads):
            scopes = ["all"]
            if payload.certifies:
                scopes.append("bound")
            if has_gaps:
                scopes.append("gap")
            figures[payload.name] = {
                metrics.summary_name(name): float(values[name][place]) for name in metrics.in_scope(*scopes)
            }
        return figures

    def users(self) -> list[Columns]:
        """Return each algorithm's rows of users.parquet."""
        users = self.setup.user_count
        places_km = self.simulation.places_km
        cycles = self.cycles or math.nan
        latitude_deg, longitude_deg = to_coordinates_deg(places_km, self._scenario.site.degrees).T
        tables = []
        for payload in self.simulation.payloads:
            totals = payload.queues.totals
            delivered_bits = totals["delivered_bits"]
            dropped_bits = totals["dropped_bits"]
            columns: Columns = {
                "algorithm": np.full(users, payload.name),
                "user": np.arange(users),
                "name": np.array(self.setup.users.names, dtype=object),
                "latitude_deg": latitude_deg,
                "longitude_deg": longitude_deg,
                "east_km": places_km[:, 0],
                "north_km": places_km[:, 1],
                "offered_bits": totals["offered_bits"],
                "delivered_bits": delivered_bits,
                "dropped_bits": dropped_bits,
                "queued_bits": payload.queues.queued_bits,
                "outage": totals["outages"] / cycles,
                "loss_ratio": ratio(dropped_bits, delivered_bits + dropped_bits),
                "mean_delay_ms": ratio(totals["bit_cycles"], delivered_bits) * self._scenario.time.cycle_ms,
                "mean_queue_bits": totals["queued_bits"] / cycles,
            }
            tables.append(columns)
        return tables

    def beams(self) -> list[Columns]:
        """Return each algorithm's rows of beams.parquet."""
        centres_km = self.setup.cells.centres_km
        slot_ms = derived.slot_us(self._scenario) / 1000
        return [
            {
                "algorithm": np.full(len(centres_km), name),
                "beam": np.arange(len(centres_km)),
                "east_km": centres_km[:, 0],
                "north_km": centres_km[:, 1],
                "colour": self.setup.cells.colours,
                "lit_share": revisits.lit_share,
                "mean_revisit_ms": revisits.mean_slots * slot_ms,
                "max_revisit_ms": revisits.longest_slots * slot_ms,
            }
            for name, revisits in self._revisits.items()
        ]
