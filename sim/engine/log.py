"""The records of consecutive cycles as columns, with a snapshot of each user once a second."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from beamhop.arrays import Bools, Columns, Floats, ratio
from sim.assembly.payload import budget
from sim.assembly.serving import Assignment
from sim.assembly.setup import Setup
from sim.engine.payload import COLUMN_TYPES, CycleRecord, Payload
from sim.engine.scene import Scene
from sim.layout import STATE_COLUMNS


class CellConditions(NamedTuple):
    """What the cells meet from one cycle on, until the next of these."""

    first_cycle: int
    new_second: bool
    assignment: Assignment
    rain_db: Floats | None


class Log(NamedTuple):
    """Consecutive cycles, by algorithm. docs/results.md says what the columns mean."""

    conditions: Columns
    columns: dict[str, Columns]  # with the conditions
    patterns: dict[str, Bools]  # (cycle, beam, slot)
    records: dict[str, Sequence[CycleRecord]]
    snapshots: list[Columns]
    cells: list[CellConditions]  # like the snapshots, only of a single run


class Logbook:
    """Appending to a list is all that a cycle pays for. Many cycles become columns at once."""

    def __init__(self, setup: Setup, payloads: list[Payload], *, takes_snapshots: bool) -> None:
        self._setup = setup
        self._payloads = payloads
        self._takes_snapshots = takes_snapshots
        self._cycles: list[list[CycleRecord]] = []
        self._snapshots: list[Columns] = []
        self._cells: list[CellConditions] = []

    def add(self, scene: Scene, records: list[CycleRecord]) -> None:
        """Keep the cycle that has just ended, unless it is of the warm-up."""
        cycle = scene.conditions.cycle
        if cycle >= 0:
            self._cycles.append(records)
            if cycle == scene.sky.first_cycle and self._takes_snapshots:
                self._begin_block(scene)

    def _begin_block(self, scene: Scene) -> None:
        sky = scene.sky
        self._cells.append(CellConditions(sky.first_cycle, sky.new_second, sky.assignment, sky.rain_db))
        if sky.new_second:
            shared = _surroundings(self._setup, scene)
            self._snapshots += [shared | _received(payload) for payload in self._payloads]

    def take(self) -> Log | None:
        """Return the cycles since the last call, or None if there were none."""
        if not self._cycles:
            return None
        conditions = _columns([records[0].conditions for records in self._cycles])
        log = Log(conditions, {}, {}, {}, self._snapshots, self._cells)
        for name, records in zip(self._setup.names, zip(*self._cycles, strict=True), strict=True):
            log.records[name] = records
            log.patterns[name] = np.array([record.pattern for record in records])
            log.columns[name] = log.conditions | _columns(records)
            for extra in records[0].extra_columns:
                log.columns[name][extra] = np.array([record.extra_columns[extra] for record in records])
        self._cycles = []
        self._snapshots = []
        self._cells = []
        return log


def _columns(rows: Sequence[Any]) -> Columns:
    """Return the plain fields of some records."""
    names = [name for name in rows[0].__slots__ if name in COLUMN_TYPES]
    return {name: np.array(list(map(attrgetter(name), rows)), COLUMN_TYPES[name]) for name in names}


def _surroundings(setup: Setup, scene: Scene) -> Columns:
    """Return the columns of snapshots.parquet that no algorithm changes, for the first cycle of a block."""
    sky = scene.sky
    users = np.arange(setup.user_count)
    is_served = scene.assignment.satellite_of_beam[scene.beam_of_user] >= 0
    # A user without a satellite has -1, and so the spare entry.
    names = np.array([*(track.name for track in scene.assignment.tracks), ""], dtype=object)
    states = np.vstack([sky.states[0], np.full(len(STATE_COLUMNS), np.nan)])
    coupling_loss_db = np.full(len(users), np.nan)
    if scene.true is not None:
        with np.errstate(divide="ignore"):
            off_boresight_db = 10 * np.log10(scene.true.own_powers(scene.beam_of_user))
        snr_db = sky.snr_db[0, sky.satellite_of_user, users] + off_boresight_db
        coupling_loss_db = np.where(is_served, budget(setup.scenario).coupling_loss_db(snr_db), np.nan)
    return {
        "cycle": np.full(len(users), scene.conditions.cycle),
        "time_s": np.full(len(users), scene.conditions.time_s),
        "user": users,
        "beam": np.where(is_served, scene.beam_of_user, -1),
        "coupling_loss_db": coupling_loss_db,
        "satellite": names[sky.satellite_of_user],
        **dict(zip(STATE_COLUMNS, states[sky.satellite_of_user].T, strict=True)),
    }


def _received(payload: Payload) -> Columns:
    reception = payload.reception()
    with np.errstate(divide="ignore"):
        sinr_db = 10 * np.log10(ratio(reception["signal"], reception["interference"] + reception["uses"]))
    return {
        "algorithm": np.full(len(reception), payload.name),
        "sinr_db": sinr_db,
        "interference_over_noise": ratio(reception["interference"], reception["uses"]),
        "delivered_bits": payload.queues.delivered_bits,
        "dropped_bits": payload.queues.dropped_bits.copy(),
        "queued_bits": payload.queues.queued_bits.copy(),
    }
