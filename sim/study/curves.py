"""A study's metrics by elevation and by time, and its bits by delay, pooled over its realisations."""

import io
from collections.abc import Container

import numpy as np
import pandas as pd

from beamhop.arrays import Floats
from sim.assembly.setup import Setup
from sim.layout import BAND_DEG, BANDS
from sim.results import metrics
from sim.results.totals import EVOLUTION_COLUMNS, steps
from sim.results.traffic import delay_rows
from sim.study.estimates import Estimates
from sim.study.worker import Curves

_POOLED = [*metrics.EVOLVING, "elevation_deg"]


class PooledCurves:
    """The sums of a study's metrics in each band of elevation and each step of time, and of its delays.

    Each point's realisations are added in the order of their numbers, so no digit depends on which worker
    was the quickest. Only sums are kept, so memory does not grow with the study.
    """

    def __init__(self) -> None:
        self._all_setups: list[Setup] = []
        self._setups: dict[int, Setup] = {}  # of the points at which the satellite moves
        self._estimates: dict[int, Estimates] = {}  # likewise
        self._bits_by_delay: dict[int, Floats] = {}  # by point
        self._next = np.zeros(0, dtype=np.int64)  # the realisation whose turn it is
        self._early: dict[tuple[int, int], Curves] = {}  # by point and realisation

    def extend(self, setups: list[Setup]) -> None:
        """Add points to the study. Those that were restored before keep their sums."""
        for point, setup in enumerate(setups, len(self._all_setups)):
            if setup.moves:
                self._setups[point] = setup
                empty = Estimates(len(setup.names), BANDS + steps(setup), len(_POOLED))
                self._estimates.setdefault(point, empty)
        self._all_setups += setups
        self._next = np.pad(self._next, (0, max(len(self._all_setups) - len(self._next), 0)))

    @property
    def moves(self) -> bool:
        """Whether the satellite moves at any point."""
        return bool(self._setups)

    def add(self, point: int, realisation: int, values: Curves) -> None:
        """Take one realisation's curves. It counts once `catch_up` has come to it."""
        if realisation < self._next[point]:  # it had failed, and has been tried again
            self._pool(point, values)
        else:
            self._early[point, realisation] = values

    def catch_up(self, point: int, failed: Container[tuple[int, int]]) -> None:
        """Pool the realisations whose turn has come, passing over those that failed."""
        while (turn := (point, int(self._next[point]))) in self._early or turn in failed:
            if turn in self._early:
                self._pool(point, self._early.pop(turn))
            self._next[point] += 1

    def tables(self, keys: list[pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return by_elevation.csv and by_time.csv. `keys` has each point's first columns, by algorithm."""
        by_elevation = []
        by_time = []
        for point, setup in self._setups.items():
            edges = np.minimum(np.arange(steps(setup) + 1) * setup.step_cycles, setup.cycles)
            time_s = (edges[:-1] + edges[1:]) * setup.scenario.time.cycle_us / 2e6
            elevation_deg = (np.arange(BANDS) + 0.5) * BAND_DEG
            bands = self._table(point, keys[point], slice(BANDS), "elevation_deg", elevation_deg)
            by_elevation.append(bands)
            by_time.append(self._table(point, keys[point], slice(BANDS, None), "time_s", time_s))
        return pd.concat(by_elevation, ignore_index=True), pd.concat(by_time, ignore_index=True)

    def delays(self, keys: list[pd.DataFrame]) -> pd.DataFrame:
        """Return delays.csv."""
        tables = []
        for point, setup in enumerate(self._all_setups):
            bits = self._bits_by_delay.get(point, np.empty((0, 0, 0)))
            rows = delay_rows(setup.names, setup.classes, bits, setup.scenario.time.cycle_us)
            tables.append(keys[point].merge(pd.DataFrame(rows), on="algorithm"))
        return pd.concat(tables, ignore_index=True)

    def dump(self, parts: int) -> bytes:
        """Return all that is known, which is what the first `parts` of realisations.parquet hold."""
        arrays = {f"sums {point}": each.state for point, each in self._estimates.items()}
        arrays |= {f"delays {point}": bits for point, bits in self._bits_by_delay.items()}
        for (point, number), curves in self._early.items():
            arrays |= {f"early {point} {number} {name}": values for name, values in curves._asdict().items()}
        data = io.BytesIO()
        np.savez(data, allow_pickle=False, parts=parts, next=self._next, **arrays)
        return data.getvalue()

    def restore(self, data: bytes) -> int:
        """Carry on from a `dump`, and return its number of parts."""
        with np.load(io.BytesIO(data)) as archive:
            saved = dict(archive)
        for name, values in saved.items():
            match name.split():
                case ["sums", point]:
                    self._estimates[int(point)] = Estimates(*values.shape[1:])
                    self._estimates[int(point)].state[:] = values
                case ["delays", point]:
                    self._bits_by_delay[int(point)] = values
                case ["early", point, number, "evolution"]:
                    parts = (saved[f"early {point} {number} {field}"] for field in Curves._fields)
                    self._early[int(point), int(number)] = Curves(*parts)
        self._next = saved["next"]
        return int(saved["parts"])

    def _pool(self, point: int, curves: Curves) -> None:
        self._bits_by_delay[point] = self._bits_by_delay.get(point, 0) + curves.bits_by_delay
        if point not in self._setups:
            return
        columns = dict(zip(EVOLUTION_COLUMNS, np.moveaxis(curves.evolution, -1, 0), strict=True))
        duration_us = columns["duration_us"]
        weights = metrics.pooling_weights({name: columns[name] for name in metrics.EVOLVING}, duration_us)
        weights["elevation_deg"] = duration_us * columns["coverage"]
        self._estimates[point].add(
            slice(None),
            np.stack([columns[name] for name in _POOLED], axis=-1)[None],
            np.stack([weights[name] for name in _POOLED], axis=-1)[None],
        )

    def _table(self, point: int, keys: pd.DataFrame, bins: slice, axis: str, middles: Floats) -> pd.DataFrame:
        estimates = self._estimates[point]

        def by_metric(cells: Floats) -> dict[str, Floats]:
            return dict(zip(_POOLED, cells[:, bins].reshape(-1, len(_POOLED)).T, strict=True))

        counts = by_metric(estimates.counts)
        means = by_metric(estimates.means)
        widths = by_metric(estimates.half_widths)
        columns = {axis: np.tile(middles, len(keys))}
        columns.setdefault("elevation_deg", means["elevation_deg"])
        columns["realisations"] = counts["power_w"].astype(np.int64)
        for name in metrics.EVOLVING:
            columns[name] = means[name]
            columns[f"{name}_ci95"] = widths[name]
        repeated = keys.iloc[np.repeat(np.arange(len(keys)), len(middles))].reset_index(drop=True)
        table = pd.concat([repeated, pd.DataFrame(columns)], axis=1)
        return table[table["realisations"] > 0]
