"""The table of a study, arranged for plotting: one swept key along the axis, the others as cases."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Bools, Floats
from sim.layout import BAND_DEG
from sim.results.reading import Results
from sim.scenario.schema import Scenario
from sim.scenario.size import size_of
from sim.scenario.sweep import points
from sim.views.report.quantities import (
    CLASS_COLUMN,
    LOAD_KEY,
    Quantity,
    degrees_between,
    is_shared,
    of_key,
    varies,
    with_unit,
)
from sim.views.report.selection import Selection
from sim.views.report.style import ALL_ALGORITHMS, Look, label, looks

_NUMBERED_CHOICES = ("beams.reuse",)  # nothing lies between 1, 3 and 4 colours


class Case(NamedTuple):
    """The rows of one combination of swept values, and those values in words."""

    name: str
    rows: pd.DataFrame


class Band(NamedTuple):
    """Means and the ends of their 95 % intervals, which are NaN after a single realisation."""

    mean: Floats
    low: Floats
    high: Floats

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest of the means and the ends of their intervals."""
        return float(np.nanmin(self)), float(np.nanmax(self))


class Sweep:
    """A study's rows, its algorithms' looks, the swept key for the axis, and the cases of the other keys.

    The rows may be those of another `table` instead. Its columns before `algorithm` count as swept keys.
    """

    def __init__(self, results: Results, table: pd.DataFrame | None = None) -> None:
        table = results.study if table is None else table
        self.results = results
        self.scenario = results.scenario
        self.keys = [str(key) for key in table.columns[: list(table).index("algorithm")]]
        self.table = readable(table, self.keys)
        runs = [*(key for key in self.keys if key != CLASS_COLUMN), "algorithm"]
        self._load_mbps = self.table.groupby(runs, dropna=False)["offered_mbps"].transform("sum", min_count=1)
        self.looks = looks_of(self.table)
        self.size = size_of(self.scenario)
        self._varied = [key for key in self.keys if self.table[key].nunique() > 1]
        ranked = sorted(self._varied, key=self._fitness_as_axis)
        self.axis = ranked[-1] if ranked else None

    def _fitness_as_axis(self, key: str) -> tuple[int, ...]:
        """The sized key is best; then the load; then a number; then the key with most values, or the last."""
        is_sized = self.size is not None and key == self.size.key
        return is_sized, key == LOAD_KEY, self.is_numeric(key), key != CLASS_COLUMN, self.table[key].nunique()

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The scenario of each point."""
        return [point.scenario for point in points(self.scenario)]

    @cached_property
    def selection(self) -> Selection:
        """The metrics of any of the points."""
        return Selection(self.table, self.scenarios)

    @property
    def cases(self) -> list[Case]:
        """The combinations of the keys that are not on the axis."""
        return split(self.table, [key for key in self._varied if key != self.axis])

    @property
    def is_always_covered(self) -> bool:
        """Whether a satellite was in view all the time, as far as the results tell."""
        return "coverage" not in self.table or not (self.table["coverage"] < 1).any()

    def points(self, table: pd.DataFrame, across_classes: bool = False) -> list[Case]:
        """Return the rows of each point of the sweep, from a table that has the swept keys."""
        return split(table, [key for key in self._varied if key != CLASS_COLUMN or not across_classes])

    def with_bands(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows of `by_elevation` by point and band, with the elevations that each band can hold."""
        pieces = [point.rows.sort_values("elevation_deg", kind="stable") for point in self.points(rows)]
        rows = pd.concat(pieces)
        orbits = [point.orbit for point in self.scenarios]
        numbers = rows.select_dtypes("number")
        mask_deg = numbers.get("orbit.min_elevation_deg", min(orbit.min_elevation_deg for orbit in orbits))
        peak_deg = numbers.get("orbit.max_elevation_deg", max(orbit.max_elevation_deg for orbit in orbits))
        if any(orbit.kind != "circular" for orbit in orbits):
            peak_deg = 90
        lowest_deg = rows["elevation_deg"] - BAND_DEG / 2
        highest_deg = rows["elevation_deg"] + BAND_DEG / 2
        ends_deg = (np.clip(limit_deg, lowest_deg, highest_deg) for limit_deg in (mask_deg, peak_deg))
        return rows.assign(band=list(map(degrees_between, *ends_deg)))

    def load_mbps(self, rows: pd.DataFrame) -> Floats:
        """Return the load that all classes together offered at the points of these rows."""
        return self._load_mbps.loc[rows.index].to_numpy(float)

    def is_numeric(self, key: str) -> bool:
        """Return whether a swept key's values lie on a scale, so that a line may join them."""
        return self.table[key].dtype.kind in "iuf" and key not in _NUMBERED_CHOICES

    def quantity(self, key: str) -> Quantity:
        """Return how a metric is shown in this study."""
        return self.selection.scaled(key, self.table[key])

    def estimates(self, rows: pd.DataFrame, key: str) -> Band:
        """Return a metric in the unit shown. Its intervals stop where the metric must."""
        scale = self.quantity(key).scale
        means, widths = rows[[key, f"{key}_ci95"]].to_numpy(float).T * scale
        floor = -np.inf if key.startswith("saving") or key in self.selection.own else 0
        ceiling = scale if self.quantity(key).unit == "%" else np.inf
        return Band(means, np.maximum(means - widths, floor), np.minimum(means + widths, ceiling))

    def metrics(self, *views: str) -> list[str]:
        """Return the metrics of these views that have anything to show."""
        return [key for key in self.selection.shown(*views) if self._has(key)]

    def _has(self, key: str) -> bool:
        if key not in self.table:
            return False
        if key == "capacity_mbps" and self._depends_on_algorithm(key):
            return False  # version 0.1 counted the active beams, so whoever left most bits waiting led
        return bool(np.isfinite(self.table[key].to_numpy(float)).any())

    def varies(self, key: str) -> bool:
        """Return whether a metric differs between any two points or algorithms."""
        return varies([self.table[key].to_numpy(float)])

    def is_shared(self, key: str) -> bool:
        """Return whether each point has several algorithms, and they all have the same value of a metric."""
        return all(is_shared(point.rows[key].to_numpy(float)) for point in self.points(self.table))

    def for_drawing(self, key: str) -> "Sweep":
        """Return this sweep, with one row for each point if all algorithms share the metric."""
        if not self.is_shared(key):
            return self
        once = copy.copy(self)
        once.looks = {"all algorithms": ALL_ALGORITHMS}
        firsts = [point.rows.head(1) for point in self.points(self.table)]
        once.table = pd.concat(firsts).assign(algorithm="all algorithms")
        return once

    def _depends_on_algorithm(self, key: str) -> bool:
        return any(varies([point.rows[key].to_numpy(float)]) for point in self.points(self.table))


def readable(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return a study's table without the apostrophes that keep a spreadsheet from running its text."""
    table = table.astype({"algorithm": str})
    for key in (*keys, "algorithm"):
        if table[key].dtype.kind not in "iuf":
            table[key] = table[key].astype(str).str.replace(r"^'(?=\s*[=+\-@])", "", regex=True)
    return table


def is_one_number(table: pd.DataFrame, key: str) -> bool:
    """Return whether a metric has one value in all rows, with no interval about it.

    Only a row that delivers nothing may lack it, as that is plain to see.
    """
    values = table[key].to_numpy(float)
    if np.isnan(values[table["delivered_mbps"].to_numpy(float) > 0]).any():
        return False
    widths = table[f"{key}_ci95"].to_numpy(float) if f"{key}_ci95" in table else 0
    return not varies([values, values + widths])


def sends_nothing(table: pd.DataFrame) -> Bools:
    """Return for each row whether bits were offered and none delivered."""
    return ((table["delivered_mbps"] == 0) & (table["offered_mbps"] > 0)).to_numpy(bool)


def looks_of(table: pd.DataFrame) -> dict[str, Look]:
    """Return the look of each algorithm in a table of results, in the table's order."""
    sums = table.groupby("algorithm", sort=False)[["offered_mbps", "delivered_mbps"]].sum()
    silent = set(sums.index[sends_nothing(sums)])
    return {name: look._replace(is_silent=name in silent) for name, look in looks(sums.index).items()}


def value_text(value: Any) -> str:
    """Return a setting's value as short text, without quotes."""
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower() if str(value) in ("True", "False") else str(value).replace('"', "")


def split(table: pd.DataFrame, keys: list[str]) -> list[Case]:
    """Return the rows of each combination of these keys' values."""
    groups = table.groupby(keys, sort=False) if keys else [((), table)]
    return [Case("\n".join(map(setting_text, keys, values)), rows) for values, rows in groups]


def setting_text(key: str, value: Any) -> str:
    """Return a swept key and its value in words."""
    if key == CLASS_COLUMN:
        return label(value)
    quantity = of_key(key)
    return f"{label(quantity.name, 22)}: {with_unit(label(value_text(value), 14), quantity.unit)}"
