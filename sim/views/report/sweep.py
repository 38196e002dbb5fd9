"""The table of a study, arranged for plotting: one swept key along the axis, the others as cases."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Floats
from sim.results.reading import Results
from sim.views.report.quantities import QUANTITIES, Quantity, energy, of_key, with_unit
from sim.views.report.style import label, looks


class Case(NamedTuple):
    """One combination of the keys that are not on the axis."""

    name: str
    rows: pd.DataFrame


class Estimates(NamedTuple):
    mean: Floats
    low: Floats
    high: Floats


class Sweep:
    def __init__(self, results: Results) -> None:
        self.looks = looks(results.summary["algorithms"])
        self.keys = [str(key) for key in results.study.columns[: list(results.study).index("algorithm")]]
        self.table = results.study.astype({"algorithm": str})
        for key in (*self.keys, "algorithm"):
            if not self.is_numeric(key):  # study.csv puts an apostrophe before what looks like a formula
                self.table[key] = self.table[key].astype(str).str.replace(r"^'(?=\s*[=+\-@])", "", regex=True)
        varied = [key for key in self.keys if self.table[key].nunique() > 1]
        # A number makes the better axis; then the key with most values; then the last.
        ranked = sorted(varied, key=lambda key: (self.is_numeric(key), self.table[key].nunique()))
        self.axis = ranked[-1] if ranked else None
        others = [key for key in varied if key != self.axis]
        groups = self.table.groupby(others, sort=False) if others else [((), self.table)]
        self.cases = [Case("\n".join(map(_setting, others, values)), rows) for values, rows in groups]

    def is_numeric(self, key: str) -> bool:
        return self.table[key].dtype.kind in "iuf"

    def quantity(self, key: str) -> Quantity:
        return energy(self.table[key].max()) if key == "energy_j" else QUANTITIES[key]

    def estimates(self, rows: pd.DataFrame, key: str) -> Estimates:
        """In the unit shown. An interval stops at zero, but for the saving, which can go below."""
        means, widths = rows[[key, f"{key}_ci95"]].to_numpy(float).T * self.quantity(key).scale
        floor = -np.inf if key == "saving_vs_full" else 0
        return Estimates(means, np.maximum(means - widths, floor), means + widths)

    def has(self, key: str) -> bool:
        """Whether there is anything to show. Few studies have handovers, and only `optimal` has bounds."""
        values = self.table[key].to_numpy(float) if key in self.table else np.empty(0)
        return bool((values > 0 if key.startswith("handovers") else np.isfinite(values)).any())


def value_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower() if str(value) in ("True", "False") else str(value).replace('"', "")


def _setting(key: str, value: Any) -> str:
    quantity = of_key(key)
    return f"{label(quantity.name, 16)}: {with_unit(label(value_text(value), 14), quantity.unit)}"
