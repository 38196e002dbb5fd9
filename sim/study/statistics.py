"""What a study has found so far, as tables."""

import itertools
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Floats, Ints
from sim.assembly.setup import Setup
from sim.results import metrics
from sim.results.own_metrics import own_metrics
from sim.scenario import dotted
from sim.scenario.schema import Scenario
from sim.scenario.sweep import Point, points
from sim.streams import realisation_seed
from sim.study.estimates import Estimates
from sim.study.evolution import PooledEvolution

_POOLED_AT_ONCE = 1000  # realisations, so that their weights take little memory


class Entry(NamedTuple):
    """The metrics of a batch of realisations at one point of the sweep."""

    point: int
    realisations: Ints
    values: Floats  # (realisation, algorithm, metric), with all of `METRICS` and then the user's own
    evolutions: Sequence[Floats] = ()  # one for each realisation, if the satellite moves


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
        self.evolution = PooledEvolution(setups)
        self._places = [[*metrics.METRICS, *own_metrics(scenario)].index(name) for name in self.figures]
        # The study has a row for each point and algorithm.
        sizes = [len(setup.names) for setup in setups]
        self._rows_of_point = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]).tolist())]
        self._point_of_row = np.repeat(np.arange(len(setups)), sizes)
        self._keys = _swept_columns(self.points).iloc[self._point_of_row].reset_index(drop=True)
        self._keys["algorithm"] = [name for setup in setups for name in setup.names]
        self._estimates = Estimates(len(self._keys), len(self.figures))

    def seed(self, point: int, realisation: int) -> int:
        """Return the seed under which a single run repeats this realisation."""
        return realisation_seed(self.setups[point].scenario.seed, realisation)

    def add(self, entry: Entry) -> None:
        """Count a batch of realisations in the estimates."""
        values = np.moveaxis(entry.values[..., self._places], -1, 0)
        self._pool(entry.point, entry.realisations, dict(zip(self.figures, values, strict=True)))
        for realisation, evolution in zip(entry.realisations.tolist(), entry.evolutions, strict=False):
            self.evolution.add(entry.point, realisation, evolution)
        self.evolution.catch_up(entry.point, self.failures)

    def restart(self, rows: pd.DataFrame) -> None:
        """Count afresh from sorted rows, so that no digit depends on the order in which they came."""
        self._estimates = Estimates(len(self._keys), len(self.figures))
        saved = rows.reindex(columns=self.figures)  # older results lack the newer metrics
        columns = {metric: saved[metric].to_numpy(float, na_value=np.nan) for metric in self.figures}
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
        width = len(self.figures)
        values = [entry.values[..., self._places].reshape(-1, width) for entry in entries]
        seed_column = "realisation_seed" if "seed" in self._keys else "seed"  # a swept key keeps its name
        parts = [
            self._keys.iloc[key_rows].reset_index(drop=True),
            pd.DataFrame(
                np.array(identities, dtype=np.int64).reshape(-1, 3),
                columns=["point", "realisation", seed_column],
            ),
            pd.DataFrame(np.concatenate([np.empty((0, width)), *values]), columns=self.figures),
        ]
        return pd.concat(parts, axis=1).astype({"proven": "boolean"} if "proven" in self.figures else {})

    def table(self) -> pd.DataFrame:
        """Return the table of study.csv: each metric's mean and the half-width of its 95 % interval."""
        means = self._estimates.means
        widths = self._estimates.half_widths
        columns = {"realisations": self.done.sum(axis=1)[self._point_of_row]}
        for metric, mean, width in zip(self.figures, means.T, widths.T, strict=True):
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

    def evolution_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the tables of by_elevation.csv and by_time.csv."""
        for point in range(len(self.setups)):
            self.evolution.catch_up(point, self.failures)
        return self.evolution.tables([self._keys.iloc[rows] for rows in self._rows_of_point])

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
