"""Save a pass as it runs."""

import logging
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa

from beamhop.arrays import Columns
from sim import layout
from sim.engine.log import Log
from sim.failures import FileBusyError
from sim.layout import STATE_COLUMNS
from sim.results import service, tables
from sim.results.folder import SAVE_EVERY_S, patiently, write_summary
from sim.results.packed_shares import pack_shares
from sim.results.run_metrics import RunMetrics

_log = logging.getLogger(__name__)
_BUSY_REST_S = 10.0  # each try at a busy file holds the run up for most of a second
_CYCLES = tables.schema(
    "algorithm:string cycle:int64 time_s satellite:string satellites:int64 handover:bool elevation_deg "
    "azimuth_deg range_km "
    "atmosphere_db snr_db occupied_beams:int64 active_beams:int64 lit_slots:int64 power_w radiated_w "
    "offered_bits delivered_bits dropped_bits queued_bits served_users:int64 outage loss_ratio mean_delay_ms "
    "decision_us pattern:binary shares:binary"
)
_BOUNDS = tables.schema("proven:bool served_bound:int64 lit_slots_bound:int64")
_SNAPSHOTS = tables.schema(
    "algorithm:string cycle:int64 time_s user:int64 beam:int64 coupling_loss_db sinr_db "
    f"interference_over_noise delivered_bits dropped_bits queued_bits satellite:string "
    f"{' '.join(STATE_COLUMNS)}"
)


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
        self._cycles: dict[str, list[Columns]] = {name: [] for name in run_metrics.setup.names}
        self._snapshots: list[Columns] = []
        self._seconds = service.ServiceRows(run_metrics.setup) if run_metrics.setup.by_cell else None
        self._service: list[Columns] = []
        certified = any(payload.certifies for payload in run_metrics.simulation.payloads)
        self._fields = pa.unify_schemas([_CYCLES, _BOUNDS]) if certified else _CYCLES
        self.save()  # empty tables, so that the folder opens from the start

    def add(self, log: Log) -> None:
        """Keep the rows of a log for the next save."""
        for name, columns in log.algorithms.items():
            count = len(log.patterns[name])
            packed = np.packbits(log.patterns[name].reshape(count, -1), axis=1)
            shares = pack_shares(log.shares[name])
            self._cycles[name].append(
                {
                    "algorithm": np.full(count, name),
                    **log.shared,
                    **columns,
                    "pattern": packed,
                    "shares": shares,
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

    def _save(self) -> None:
        folder = self._folder
        run_metrics = self._run_metrics
        parts = {
            layout.CYCLES: (list(self._cycles.values()), self._fields),
            layout.SNAPSHOTS: ([self._snapshots], _SNAPSHOTS),
        }
        if self._seconds:
            parts[layout.SERVICE] = ([self._service], service.FIELDS)
        for name, (groups, fields) in parts.items():
            pieces = [tables.joined(group) for group in groups if group]
            if pieces or not self._parts[name]:
                tables.save_part(folder / name, tables.table(pieces, fields), self._parts[name])
                self._parts[name] += 1
            for group in groups:
                group.clear()
        tables.save(folder / layout.USERS, tables.table(run_metrics.users()))
        tables.save(folder / layout.BEAMS, tables.table(run_metrics.beams()))
        tables.save(folder / layout.SATELLITES, tables.table(run_metrics.satellites.columns()))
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
            algorithms=run_metrics.figures(),
        )
        self._saved_s = time.monotonic()
