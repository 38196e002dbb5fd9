"""What a study has found so far, as tables."""

import json
from typing import Any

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


class Ledger:
    """It keeps sums, not rows, so a long study takes no more memory than a short one."""

    def __init__(self, scenario: Scenario, setups: list[Setup]) -> None:
        assert scenario.study is not None
        self.scenario, self.setups, self.points = scenario, setups, points(scenario)
        self.done = np.zeros((len(setups), scenario.study.realisations), dtype=bool)
        self.failures: dict[tuple[int, int], str] = {}  # by point and realisation
        self.figures = list(
            FIGURES + BOUNDS if any("optimal" in setup.names for setup in setups) else FIGURES
        )
        self._estimates = [Estimates((len(setup.names), len(self.figures))) for setup in setups]
        # A row of the study for each point and algorithm; a point's rows start at `_first_rows[point]`.
        sizes = [len(setup.names) for setup in setups]
        self._first_rows, self._point_of_row = (
            np.cumsum([0, *sizes]),
            np.repeat(np.arange(len(setups)), sizes),
        )
        self._keys = _swept_columns(self.points).iloc[self._point_of_row].reset_index(drop=True)
        self._keys["algorithm"] = [name for setup in setups for name in setup.names]

    def seed(self, point: int, realisation: int) -> int:
        return realisation_seed(self.setups[point].scenario.seed, realisation)

    def add(self, point: int, realisations: Ints, values: Floats) -> None:
        """`values` is (realisation, algorithm, figure)."""
        self.done[point, realisations] = True
        self._estimates[point].add(values[..., : len(self.figures)])

    def restart(self, rows: pd.DataFrame) -> None:
        """Count afresh from saved rows in order, so that no digit depends on the order in which they came."""
        self._estimates = [Estimates(estimates.counts.shape) for estimates in self._estimates]
        for point, own in rows.groupby("point").indices.items():
            assert isinstance(point, int | np.integer)
            algorithms = len(self.setups[point].names)
            values = rows.iloc[own][self.figures].to_numpy(float, na_value=np.nan)
            realisations = rows["realisation"].to_numpy()[own][::algorithms]
            self.add(point, realisations, values.reshape(len(realisations), algorithms, -1))

    def rows(self, batches: list[tuple[int, Ints, Floats]]) -> pd.DataFrame:
        """Those of realisations.parquet, for some calls of `add`."""
        index = [
            (row, point, realisation, seed)
            for point, realisations, _ in batches
            for realisation in realisations.tolist()
            for seed in [self.seed(point, realisation)]
            for row in range(self._first_rows[point], self._first_rows[point + 1])
        ]
        row, *counters = np.array(index, dtype=np.int64).reshape(-1, 4).T
        values = [values.reshape(-1, values.shape[-1])[:, : len(self.figures)] for _, _, values in batches]
        parts = [
            self._keys.iloc[row].reset_index(drop=True),
            pd.DataFrame(dict(zip(("point", "realisation", "seed"), counters, strict=True))),
            pd.DataFrame(np.concatenate([np.empty((0, len(self.figures))), *values]), columns=self.figures),
        ]
        return pd.concat(parts, axis=1).astype({"proven": "boolean"} if "proven" in self.figures else {})

    def table(self) -> pd.DataFrame:
        """That of study.csv."""
        means = np.concatenate([estimates.means for estimates in self._estimates])
        widths = np.concatenate([estimates.half_widths for estimates in self._estimates])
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
