"""What a study has found so far, as tables."""

import itertools
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Floats, Ints
from sim import layout
from sim.assembly.setup import Setup
from sim.results import metrics
from sim.results.own_metrics import own_metrics
from sim.results.traffic import CLASS_METRICS
from sim.scenario import dotted
from sim.scenario.schema import Scenario
from sim.scenario.sweep import Point, points
from sim.streams import realisation_seed
from sim.study.curves import PooledCurves
from sim.study.estimates import Estimates
from sim.study.worker import Curves, measured

_POOLED_AT_ONCE = 1000  # realisations, so that their weights take little memory


class Entry(NamedTuple):
    """The metrics of a batch of realisations at one point of the sweep."""

    point: int
    realisations: Ints
    values: Floats  # (realisation, algorithm, metric), with all that is `measured`
    curves: Sequence[Curves] = ()  # of each realisation


class StudyStatistics:
    """The Monte Carlo estimates of a study, for each point and algorithm.

    It keeps sums, not rows, so a long study takes no more memory than a short one.
    """

    def __init__(self, scenario: Scenario, setups: list[Setup]) -> None:
        assert scenario.study is not None
        self.scenario = scenario
        self.setups = setups
        self.points = points(scenario)
        self.done = np.zeros((len(setups), scenario.study.realisations), dtype=bool)
        self.failures: dict[tuple[int, int], str] = {}  # by point and realisation
        certified = any(spec.certifies for setup in setups for spec in setup.algorithms)
        scopes = ("all", "study", "bound", "gap") if certified else ("all", "study")
        self.figures = [
            *metrics.in_scope(*scopes),
            *own_metrics(scenario),
        ]  # the names of this study's metrics
        self.curves = PooledCurves(setups)
        self._measured = [measured(setup) for setup in setups]
        self._classes = [setup.classes for setup in setups]
        by_class = (name for names in self._measured for name in names if "." in name)
        self._columns = [*self.figures, *dict.fromkeys(by_class)]  # of realisations.parquet
        # The study has a row for each point and algorithm.
        sizes = [len(setup.names) for setup in setups]
        self._rows_of_point = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]).tolist())]
        self._point_of_row = np.repeat(np.arange(len(setups)), sizes)
        self._keys = _swept_columns(self.points).iloc[self._point_of_row].reset_index(drop=True)
        self._keys["algorithm"] = [name for setup in setups for name in setup.names]
        self._estimates = Estimates(len(self._keys), len(self._columns))

    def seed(self, point: int, realisation: int) -> int:
        """Return the seed under which a single run repeats this realisation."""
        return realisation_seed(self.setups[point].scenario.seed, realisation)

    def add(self, entry: Entry) -> None:
        """Count a batch of realisations in the estimates."""
        values = np.moveaxis(self._values(entry), -1, 0)
        self._pool(entry.point, entry.realisations, dict(zip(self._columns, values, strict=True)))
        for realisation, curves in zip(entry.realisations.tolist(), entry.curves, strict=False):
            self.curves.add(entry.point, realisation, curves)
        self.curves.catch_up(entry.point, self.failures)

    def restart(self, rows: pd.DataFrame) -> None:
        """Count afresh from sorted rows, so that no digit depends on the order in which they came."""
        self._estimates = Estimates(len(self._keys), len(self._columns))
        saved = rows.reindex(columns=self._columns)  # older results lack the newer metrics
        columns = {metric: saved[metric].to_numpy(float, na_value=np.nan) for metric in self._columns}
        numbers = rows["realisation"].to_numpy()
        starts = np.searchsorted(rows["point"].to_numpy(), np.arange(len(self.setups) + 1))
        for point, (start, end) in enumerate(itertools.pairwise(starts)):
            algorithms = len(self.setups[point].names)
            for first in range(start, end, _POOLED_AT_ONCE * algorithms):
                own = slice(first, min(first + _POOLED_AT_ONCE * algorithms, end))
                values = {metric: column[own].reshape(-1, algorithms) for metric, column in columns.items()}
                self._pool(point, numbers[own][::algorithms], values)

    def rows(self, entries: list[Entry]) -> pd.DataFrame:
        """Return the rows of realisations.parquet for these batches."""
        key_rows: list[int] = []  # the row of the study's table that each of these belongs to
        identities: list[tuple[int, int, int]] = []  # point, realisation and seed
        for entry in entries:
            own = self._rows_of_point[entry.point]
            for realisation in entry.realisations.tolist():
                identity = (entry.point, realisation, self.seed(entry.point, realisation))
                key_rows += range(own.start, own.stop)
                identities += [identity] * (own.stop - own.start)
        width = len(self._columns)
        values = [self._values(entry).reshape(-1, width) for entry in entries]
        seed_column = "realisation_seed" if "seed" in self._keys else "seed"  # a swept key keeps its name
        parts = [
            self._keys.iloc[key_rows].reset_index(drop=True),
            pd.DataFrame(
                np.array(identities, dtype=np.int64).reshape(-1, 3),
                columns=["point", "realisation", seed_column],
            ),
            pd.DataFrame(np.concatenate([np.empty((0, width)), *values]), columns=self._columns),
        ]
        return pd.concat(parts, axis=1).astype({"proven": "boolean"} if "proven" in self.figures else {})

    def table(self) -> pd.DataFrame:
        """Return the table of study.csv: each metric's mean and the half-width of its 95 % interval."""
        means = self._estimates.means
        widths = self._estimates.half_widths
        columns = {"realisations": self.done.sum(axis=1)[self._point_of_row]}
        for metric, mean, width in zip(self.figures, means.T, widths.T, strict=False):
            columns[metric] = mean
            columns[f"{metric}_ci95"] = width
        if "power_gap_w" in columns:
            columns["power_gap_w"] = metrics.unless_negative(columns["power_gap_w"])
            # An algorithm that set shares in any realisation has no gaps.
            unbound = self._estimates.counts[:, self.figures.index("outage_gap")] < columns["realisations"]
            for gap in metrics.in_scope("gap"):
                columns[gap] = np.where(unbound, np.nan, columns[gap])
                columns[f"{gap}_ci95"][np.isnan(columns[gap])] = np.nan
        return pd.concat([self._keys, pd.DataFrame(columns)], axis=1)

    def class_table(self) -> pd.DataFrame:
        """Return the table of by_class.csv. A point with one class has the metrics of all its traffic."""
        rows = []  # of the study's table, one for each of this one's
        names = []
        places = []
        for row, point in enumerate(self._point_of_row.tolist()):
            classes = self._classes[point]
            for own in classes:
                prefix = f"{own}." if len(classes) > 1 else ""
                rows.append(row)
                names.append(own)
                places.append([self._columns.index(prefix + name) for name in CLASS_METRICS])
        cells = (np.array(rows)[:, None], np.array(places))
        columns = {
            "traffic_class": np.array(names),
            "realisations": self.done.sum(axis=1)[self._point_of_row[rows]],
        }
        estimates = zip(self._estimates.means[cells].T, self._estimates.half_widths[cells].T, strict=True)
        for metric, (mean, width) in zip(CLASS_METRICS, estimates, strict=True):
            columns[metric] = mean
            columns[f"{metric}_ci95"] = width
        return pd.concat([self._keys.iloc[rows].reset_index(drop=True), pd.DataFrame(columns)], axis=1)

    def curve_tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables by delay and, if the satellite moves, by elevation and time, by their names."""
        for point in range(len(self.setups)):
            self.curves.catch_up(point, self.failures)
        keys = [self._keys.iloc[rows] for rows in self._rows_of_point]
        tables = {layout.DELAYS: self.curves.delays(keys)}
        if self.curves.moves:
            tables[layout.BY_ELEVATION], tables[layout.BY_TIME] = self.curves.tables(keys)
        return tables

    def _values(self, entry: Entry) -> Floats:
        """Return a batch as (realisation, algorithm, column). Those of other points' classes are NaN."""
        names = self._measured[entry.point]
        places = [names.index(name) if name in names else len(names) for name in self._columns]
        padded = np.pad(entry.values, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        return padded[..., places]

    def _pool(self, point: int, realisations: Ints, values: dict[str, Floats]) -> None:
        """Count realisations whose metrics are each given as (realisation, algorithm)."""
        self.done[point, realisations] = True
        if "power_gap_w" in values:  # leaving out the realisations below the bound would raise the mean
            bounding = np.isfinite(values["power_bound_w"][0]).argmax()
            below_w = values["power_w"] - values["power_bound_w"][:, [bounding]]
            values["power_gap_w"] = np.where(np.isnan(values["power_gap_w"]), below_w, values["power_gap_w"])
        weights = metrics.pooling_weights(values, np.ones_like(values["power_w"]))
        samples = np.stack(list(values.values()), axis=-1)
        self._estimates.add(self._rows_of_point[point], samples, np.stack(list(weights.values()), axis=-1))


def _swept_columns(points: list[Point]) -> pd.DataFrame:
    """Return a column for each swept key, with a row for each point.

    Numbers stay numbers, in the schema's type. Lists, tables and mixtures become JSON text.
    """
    settled = [dotted.flatten(point.scenario.model_dump(mode="json")) for point in points]
    columns: dict[str, list[Any]] = {}
    for key in points[0].values:
        values = [own.get(key, point.values[key]) for own, point in zip(settled, points, strict=True)]
        if set(map(type, values)) not in ({int}, {float}, {int, float}, {bool}):
            values = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
        columns[key] = values
    return pd.DataFrame(columns, index=range(len(points)))
