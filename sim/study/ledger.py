"""What a study has found so far, as tables."""

import itertools
import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Floats, Ints
from sim.scenario import dotted
from sim.scenario.schema import Scenario
from sim.scenario.sweep import Point, points
from sim.setup import Setup
from sim.streams import realisation_seed
from sim.study.estimates import Estimates
from sim.study.worker import BOUNDS, FIGURES


class Entry(NamedTuple):
    point: int
    realisations: Ints
    values: Floats  # (realisation, algorithm, figure); figures beyond the ledger's are ignored


class Ledger:
    """It keeps sums, not rows, so a long study takes no more memory than a short one."""

    def __init__(self, scenario: Scenario, setups: list[Setup]) -> None:
        assert scenario.study is not None
        self.scenario, self.setups, self.points = scenario, setups, points(scenario)
        self.done = np.zeros((len(setups), scenario.study.realisations), dtype=bool)
        self.failures: dict[tuple[int, int], str] = {}  # by point and realisation
        self.figures = [*FIGURES, *(BOUNDS if any("optimal" in setup.names for setup in setups) else ())]
        # The study has a row for each point and algorithm.
        sizes = [len(setup.names) for setup in setups]
        self._rows_of_point = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]).tolist())]
        self._point_of_row = np.repeat(np.arange(len(setups)), sizes)
        self._keys = _swept_columns(self.points).iloc[self._point_of_row].reset_index(drop=True)
        self._keys["algorithm"] = [name for setup in setups for name in setup.names]
        self._estimates = Estimates(len(self._keys), len(self.figures))

    def seed(self, point: int, realisation: int) -> int:
        return realisation_seed(self.setups[point].scenario.seed, realisation)

    def add(self, entry: Entry) -> None:
        self.done[entry.point, entry.realisations] = True
        self._estimates.add(self._rows_of_point[entry.point], entry.values[..., : len(self.figures)])

    def restart(self, rows: pd.DataFrame) -> None:
        """Count afresh from sorted rows, so that no digit depends on the order in which they came."""
        self._estimates = Estimates(len(self._keys), len(self.figures))
        columns = [rows[figure].to_numpy(float, na_value=np.nan) for figure in self.figures]
        numbers = rows["realisation"].to_numpy()
        starts = np.searchsorted(rows["point"].to_numpy(), np.arange(len(self.setups) + 1))
        for point, (start, end) in enumerate(itertools.pairwise(starts)):
            algorithms = len(self.setups[point].names)
            values = np.column_stack([column[start:end] for column in columns])
            self.add(
                Entry(point, numbers[start:end:algorithms], values.reshape(-1, algorithms, len(columns)))
            )

    def rows(self, entries: list[Entry]) -> pd.DataFrame:
        """Those of realisations.parquet."""
        index: list[tuple[int, ...]] = []
        for point, realisations, _ in entries:
            own = self._rows_of_point[point]
            for realisation in realisations.tolist():
                seed = self.seed(point, realisation)
                index += [(row, point, realisation, seed) for row in range(own.start, own.stop)]
        table, figures = np.array(index, dtype=np.int64).reshape(-1, 4), len(self.figures)
        values = [entry.values[..., :figures].reshape(-1, figures) for entry in entries]
        seed_column = "realisation_seed" if "seed" in self._keys else "seed"  # a swept key keeps its name
        parts = [
            self._keys.iloc[table[:, 0]].reset_index(drop=True),
            pd.DataFrame(table[:, 1:], columns=["point", "realisation", seed_column]),
            pd.DataFrame(np.concatenate([np.empty((0, figures)), *values]), columns=self.figures),
        ]
        return pd.concat(parts, axis=1).astype({"proven": "boolean"} if "proven" in self.figures else {})

    def table(self) -> pd.DataFrame:
        """That of study.csv."""
        means, widths = self._estimates.means, self._estimates.half_widths
        columns = {"realisations": self.done.sum(axis=1)[self._point_of_row]}
        for figure, mean, width in zip(self.figures, means.T, widths.T, strict=True):
            columns.update({figure: mean, f"{figure}_ci95": width})
        return pd.concat([self._keys, pd.DataFrame(columns)], axis=1)


def _swept_columns(points: list[Point]) -> pd.DataFrame:
    """Numbers stay numbers, in the schema's type. Lists, tables and mixtures become JSON text."""
    settled = [dotted.flatten(point.scenario.model_dump(mode="json")) for point in points]
    columns: dict[str, list[Any]] = {}
    for key in points[0].values:
        values = [own.get(key, point.values[key]) for own, point in zip(settled, points, strict=True)]
        if set(map(type, values)) not in ({int}, {float}, {int, float}, {bool}):
            values = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
        columns[key] = values
    return pd.DataFrame(columns, index=range(len(points)))
