"""Save a pass as it runs."""

import logging
import time
from collections import Counter
from pathlib import Path

import numpy as np

from beamhop.arrays import Columns
from sim import layout
from sim.engine.log import Log
from sim.engine.payload import COLUMN_TYPES
from sim.engine.simulation import Simulation
from sim.failures import FileBusyError
from sim.layout import STATE_COLUMNS
from sim.results import cell_conditions, metrics, service, tables
from sim.results.folder import SAVE_EVERY_S, patiently, write_summary
from sim.results.packed_shares import pack_shares
from sim.results.run_metrics import RunMetrics
from sim.results.traffic import CLASS_METRICS, delay_rows

_log = logging.getLogger(__name__)
_BUSY_REST_S = 10.0  # each try at a busy file holds the run up for most of a second
_SNAPSHOT_TYPES: dict[str, type] = {
    "algorithm": str,
    "cycle": int,
    "time_s": float,
    "user": int,
    "beam": int,
    "coupling_loss_db": float,
    "sinr_db": float,
    "interference_over_noise": float,
    "delivered_bits": float,
    "dropped_bits": float,
    "queued_bits": float,
    "satellite": str,
    **dict.fromkeys(STATE_COLUMNS, float),
}


class PassWriter:
    """The writer of a pass's tables and its summary.

    The summary goes last each time, so it never claims more than the tables hold.
    """

    def __init__(self, folder: Path, run_metrics: RunMetrics) -> None:
        self._folder = folder
        self._run_metrics = run_metrics
        self._started_s = time.monotonic()
        self._saved_s = self._started_s
        self._parts: Counter[str] = Counter()  # each table its own, as a save may stop between them
        self._has_warned = False
        self._own_values = {
            spec.name: np.full(len(run_metrics.setup.names), np.nan) for spec in run_metrics.setup.metrics
        }
        self._cycles: dict[str, list[Columns]] = {name: [] for name in run_metrics.setup.names}
        self._snapshots: list[Columns] = []
        simulation = run_metrics.simulation
        self._seconds = (
            service.ServiceRows(simulation.setup) if simulation.serving.chooses_each_second else None
        )
        self._service: list[Columns] = []
        self._fields = tables.schema(_cycle_types(simulation))
        self.save()  # empty tables, so that the folder opens from the start

    def add(self, log: Log) -> None:
        """Keep the rows of a log for the next save."""
        setup = self._run_metrics.setup
        of_cells = cell_conditions.packed_columns(log) if cell_conditions.packed_types(setup.scenario) else {}
        for name, columns in log.columns.items():
            count = len(log.patterns[name])
            alone = metrics.Sums(columns, np.ones(count), setup.scenario.time.cycle_us, setup.user_count)
            self._cycles[name].append(
                {
                    "algorithm": np.full(count, name),
                    **columns,
                    **metrics.evaluate(alone, metrics.shown_in("cycles")),
                    "pattern": np.packbits(log.patterns[name].reshape(count, -1), axis=1),
                    "shares": pack_shares([record.shares for record in log.records[name]]),
                    **of_cells,
                }
            )
        self._snapshots += log.snapshots
        if self._seconds:
            self._service += self._seconds.add(log)

    def save_if_due(self) -> None:
        """Save now and then. While another program has a result open, the rows wait for a later save."""
        if time.monotonic() - self._saved_s < SAVE_EVERY_S:
            return
        try:
            self._save()
        except FileBusyError as error:
            self._saved_s = time.monotonic() + _BUSY_REST_S
            if not self._has_warned:
                _log.warning("%s. The run goes on, and will save later", error)
                self._has_warned = True

    def save(self) -> None:
        """Save all that has been added, as a run ends. Wait for a result that another program has open."""
        if self._seconds:
            self._service += self._seconds.close()
        patiently(self._save)

    def save_own_metrics(self) -> None:
        """Add the user's metrics to the summary. The run is saved by now, so one that fails loses nothing."""
        if self._own_values and self._run_metrics.cycles:
            self._own_values = self._run_metrics.own_values()
            patiently(self._save)

    def _save(self) -> None:
        folder = self._folder
        run_metrics = self._run_metrics
        parts = {
            layout.CYCLES: (list(self._cycles.values()), self._fields),
            layout.SNAPSHOTS: ([self._snapshots], tables.schema(_SNAPSHOT_TYPES)),
        }
        if self._seconds:
            parts[layout.SERVICE] = ([self._service], tables.schema(service.COLUMN_TYPES))
        for name, (groups, fields) in parts.items():
            pieces = [tables.joined(group) for group in groups if group]
            if pieces or not self._parts[name]:
                tables.save_part(folder / name, tables.table(pieces, fields), self._parts[name])
                self._parts[name] += 1
            for group in groups:
                group.clear()
        tables.save(folder / layout.USERS, tables.table(run_metrics.users()))
        tables.save(folder / layout.BEAMS, tables.table(run_metrics.beams()))
        tables.save(folder / layout.SATELLITES, tables.table(run_metrics.satellites()))
        self._save_traffic()
        figures = run_metrics.figures()
        for place, own in enumerate(figures.values()):
            own.update({name: float(values[place]) for name, values in self._own_values.items()})
        write_summary(
            folder,
            run_metrics.setup.scenario,
            kind="pass",
            complete=run_metrics.simulation.done,
            start=run_metrics.setup.plan.start.isoformat().replace("+00:00", "Z"),
            cycles=run_metrics.cycles,
            simulated_s=run_metrics.simulated_s,
            wall_s=time.monotonic() - self._started_s,
            handovers=run_metrics.handovers,
            coverage=run_metrics.covered_cycles / run_metrics.cycles if run_metrics.cycles else None,
            algorithms=figures,
        )
        self._saved_s = time.monotonic()

    def _save_traffic(self) -> None:
        setup = self._run_metrics.setup
        values = self._run_metrics.class_values().reshape(-1, len(CLASS_METRICS))
        by_class: Columns = {
            "algorithm": np.repeat(setup.names, len(setup.classes)),
            "traffic_class": np.tile(setup.classes, len(setup.names)),
            **dict(zip(CLASS_METRICS, values.T, strict=True)),
        }
        tables.save_csv(self._folder / layout.BY_CLASS, by_class)
        bits = self._run_metrics.bits_by_delay()
        delays = delay_rows(setup.names, setup.classes, bits, setup.scenario.time.cycle_us)
        tables.save_csv(self._folder / layout.DELAYS, delays)


def _cycle_types(simulation: Simulation) -> dict[str, type]:
    """Return the columns of cycles.parquet: the record's, each cycle's metrics, and the algorithms' own."""
    types = {"algorithm": str, **COLUMN_TYPES, **dict.fromkeys(metrics.shown_in("cycles"), float)}
    types |= {"pattern": bytes, "shares": bytes, **cell_conditions.packed_types(simulation.setup.scenario)}
    del types["capacity_bits"]  # a single run does not measure it
    for decider in simulation.deciders:
        for name, value in decider.idle_columns.items():
            types.setdefault(name, type(value))
    return types
