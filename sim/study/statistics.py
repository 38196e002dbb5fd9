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
from sim.scenario.size import size_of
from sim.scenario.sweep import Point, points
from sim.streams import realisation_seed
from sim.study.curves import PooledCurves
from sim.study.estimates import Estimates
from sim.study.search import Search, Trial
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

    It keeps sums, not rows, so a long study takes no more memory than a short one. A study that sizes
    gains points round by round.
    """

    def __init__(self, scenario: Scenario, setups: list[Setup]) -> None:
        assert scenario.study is not None
        self.scenario = scenario
        size = size_of(scenario)
        self.search = Search(scenario, size, setups) if size else None
        self.setups: list[Setup] = []
        self.points: list[Point] = []
        self.done = np.zeros((0, scenario.study.realisations), dtype=bool)
        self.failures: dict[tuple[int, int], str] = {}  # by point and realisation
        certified = any(spec.certifies for setup in setups for spec in setup.algorithms)
        scopes = ("all", "study", "bound", "gap") if certified else ("all", "study")
        self.figures = [*metrics.in_scope(*scopes), *own_metrics(scenario)]  # this study's metrics
        self.curves = PooledCurves()
        self._measured: list[list[str]] = []
        self._classes: list[list[str]] = []
        by_class = (name for setup in setups for name in measured(setup) if "." in name)
        self._columns = [*self.figures, *dict.fromkeys(by_class)]  # of realisations.parquet
        self._estimates = Estimates(0, len(self._columns))
        self._extend(self.search.first_round() if self.search else list(map(Trial, points(scenario), setups)))

    @property
    def has_ended(self) -> bool:
        """Whether every realisation of the points so far is done or has failed."""
        return bool(self.done.sum() + len(self.failures) == self.done.size)

    def search_on(self) -> bool:
        """Add the next round of a study that sizes, if the last is done, and return whether there is one.

        Call `restart` first, so that no digit of the means depends on the workers.
        """
        trials = self.search.next_round(self.table()) if self.search and self.done.all() else []
        if trials:
            self._extend(trials)
        return bool(trials)

    def _extend(self, trials: list[Trial]) -> None:
        setups = [trial.setup for trial in trials]
        self.points += [trial.point for trial in trials]
        self.setups += setups
        self.done = np.pad(self.done, [(0, len(trials)), (0, 0)])
        self.curves.extend(setups)
        self._measured += map(measured, setups)
        self._classes += [setup.classes for setup in setups]
        self._estimates.extend(sum(len(setup.names) for setup in setups))
        # The study has a row for each point and algorithm.
        sizes = [len(setup.names) for setup in self.setups]
        self._rows_of_point = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]).tolist())]
        self._point_of_row = np.repeat(np.arange(len(sizes)), sizes)
        self._keys = _swept_columns(self.points).iloc[self._point_of_row].reset_index(drop=True)
        self._keys["algorithm"] = [name for setup in self.setups for name in setup.names]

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
        for target in self.search.size.targets if self.search else ():
            traffic_class, _, metric = target.metric.rpartition(".")
            if traffic_class:
                places = [self._place(point, traffic_class, metric) for point in self._point_of_row.tolist()]
                columns[target.metric] = means[np.arange(len(places)), places]
                columns[f"{target.metric}_ci95"] = widths[np.arange(len(places)), places]
        return pd.concat([self._keys, pd.DataFrame(columns)], axis=1)

    def class_table(self) -> pd.DataFrame:
        """Return the table of by_class.csv. A point with one class has the metrics of all its traffic."""
        rows = []  # of the study's table, one for each of this one's
        names = []
        places = []
        for row, point in enumerate(self._point_of_row.tolist()):
            for own in self._classes[point]:
                rows.append(row)
                names.append(own)
                places.append([self._place(point, own, name) for name in CLASS_METRICS])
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

    def _place(self, point: int, traffic_class: str, metric: str) -> int:
        """Return the column that has a class's metric at a point."""
        return self._columns.index(f"{traffic_class}.{metric}" if len(self._classes[point]) > 1 else metric)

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
