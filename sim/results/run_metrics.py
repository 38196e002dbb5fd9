"""The metrics of a run so far."""

import numpy as np

from beamhop.arrays import Columns, Floats
from beamhop.kernels.revisits import Revisits
from sim.engine.log import Log
from sim.engine.payload import Payload
from sim.engine.simulation import Simulation
from sim.results import metrics
from sim.results.cell_conditions import CellMeans
from sim.results.coordinates import place_columns
from sim.results.own_metrics import measure
from sim.results.totals import Evolution, Totals, add_bounds
from sim.results.traffic import class_values, finished_run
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
        self._scenario = self.setup.scenario
        self._totals = Totals(self.setup, 1)
        self._cell_means = CellMeans(self.setup.beam_count)
        self._revisits = {name: Revisits(self.setup.beam_count) for name in self.setup.names}

    @property
    def simulated_s(self) -> float:
        """The time that has been measured."""
        return self.cycles * self._scenario.time.cycle_us / 1e6

    def advance(self, cycles: int) -> Log | None:
        """Run the simulation on. Count what it logs, and return that."""
        self.simulation.advance(cycles)
        return self.take_log()

    def take_log(self) -> Log | None:
        """Count the cycles that the simulation has logged since the last call, and return them."""
        log = self.simulation.logbook.take()
        if log is None:
            return None
        add_bounds(self.setup, log)
        self.cycles += len(log.conditions["cycle"])
        self.covered_cycles += int(log.conditions["covered"].sum())
        self.handovers += int(log.conditions["handovers"].sum())
        self._totals.add(log, np.zeros_like(log.conditions["cycle"]))
        self._cell_means.add(log)
        if self.evolution:
            self.evolution.add(log)
        for name, revisits in self._revisits.items():
            revisits.add(log.patterns[name], [record.waiting_beams for record in log.records[name]])
        return log

    def values(self) -> dict[str, Floats]:
        """Return every metric, with a value for each algorithm."""
        values = {name: column[:, 0] for name, column in metrics.evaluate(self._totals.sums()).items()}
        runs = [metrics.evaluate_run(self._finished(payload)) for payload in self.simulation.payloads]
        return values | {name: np.array([run[name] for run in runs]) for name in runs[0]}

    def class_values(self) -> Floats:
        """Return (algorithm, class, `CLASS_METRICS`)."""
        time = self._scenario.time
        return np.array([class_values(own.queues, self.cycles, time) for own in self.simulation.payloads])

    def bits_by_delay(self) -> Floats:
        """Return the delivered bits as (algorithm, class, delay)."""
        return np.array([payload.queues.bits_by_delay for payload in self.simulation.payloads])

    def own_values(self) -> dict[str, Floats]:
        """Return the user's own metrics, with a value for each algorithm. The run must have ended."""
        tables = self.users() if self.setup.metrics else []
        return {
            spec.name: np.array([measure(spec, users) for users in tables]) for spec in self.setup.metrics
        }

    def figures(self) -> dict[str, dict[str, float]]:
        """Return each algorithm's metrics as summary.json has them."""
        values = self.values()
        has_gaps = self.setup.bounds_hold and any(spec.certifies for spec in self.setup.algorithms)
        figures = {}
        for place, spec in enumerate(self.setup.algorithms):
            scopes = ["all"]
            if spec.certifies:
                scopes.append("bound")
            if has_gaps:
                scopes.append("gap")
            figures[spec.name] = {
                metrics.summary_name(name): float(values[name][place]) for name in metrics.in_scope(*scopes)
            }
        return figures

    def users(self) -> list[Columns]:
        """Return each algorithm's rows of users.parquet."""
        users = self.setup.user_count
        places = place_columns(self.simulation.places_km, self._scenario.site.degrees)
        tables = []
        for payload in self.simulation.payloads:
            sums = self._finished(payload).user_sums
            columns: Columns = {
                "algorithm": np.full(users, payload.name),
                "user": np.arange(users),
                "name": np.array(self.setup.users.names, dtype=object),
                **places,
                "mean_demand_mbps": self.setup.users.mean_mbps,
                "offered_bits": sums.offered_bits,
                "delivered_bits": sums.delivered_bits,
                "dropped_bits": sums.dropped_bits,
                "queued_bits": payload.queues.queued_bits,
                **metrics.evaluate(sums, metrics.shown_in("users")),
            }
            tables.append(columns)
        return tables

    def beams(self) -> list[Columns]:
        """Return each algorithm's rows of beams.parquet."""
        centres_km = self.setup.cells.centres_km
        places = place_columns(centres_km, self._scenario.site.degrees)
        slot_ms = derived.slot_us(self._scenario) / 1000
        return [
            {
                "algorithm": np.full(len(centres_km), name),
                "beam": np.arange(len(centres_km)),
                **places,
                "colour": self.setup.cells.colours,
                "lit_share": revisits.lit_share,
                "mean_revisit_ms": revisits.mean_slots * slot_ms,
                "max_revisit_ms": revisits.longest_slots * slot_ms,
                **self._cell_means.columns(self.cycles),
            }
            for name, revisits in self._revisits.items()
        ]

    def satellites(self) -> list[Columns]:
        """Return each algorithm's rows of satellites.parquet."""
        if_dated = 1 if derived.has_date(self._scenario) else np.nan
        tables = []
        for name, by_number in zip(self.setup.names, self.simulation.meter.accounts, strict=True):
            accounts = by_number.values()
            columns: Columns = {
                "algorithm": np.full(len(accounts), name),
                "satellite": np.array([own.name for own in accounts], dtype=object),
                "number": np.array(list(by_number), np.int64),
                "service_s": np.array([own.cycles * self._scenario.time.cycle_s for own in accounts]),
                "mean_cells": np.array([own.cell_cycles / own.cycles for own in accounts]),
                "energy_j": np.array([own.energy_j for own in accounts]),
                "eclipse_energy_j": np.array([own.eclipse_energy_j for own in accounts]) * if_dated,
                "peak_satellite_w": np.array([own.peak_w for own in accounts]),
                "delivered_bits": np.array([own.delivered_bits for own in accounts]),
            }
            tables.append(columns)
        return tables

    def _finished(self, payload: Payload) -> metrics.FinishedRun:
        longest_ms = self._revisits[payload.name].longest_slots * derived.slot_us(self._scenario) / 1000
        return finished_run(payload.queues, self.cycles, self._scenario.time, longest_ms)
