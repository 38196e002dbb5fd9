"""Which metrics the report of some results has, and under which names."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.assembly import payload
from sim.results.metrics import METRICS, Metric
from sim.results.own_metrics import own_metrics
from sim.scenario import derived
from sim.scenario.schema import Scenario
from sim.views.report.quantities import LOAD_KEY, QUANTITIES, Quantity, is_constellation
from sim.views.report.style import label


class Selection:
    """The metrics of a table of results: the built-in ones that say something of it, and the user's own."""

    def __init__(self, table: pd.DataFrame, points: list[Scenario]) -> None:
        self.traits = _traits(table, points)
        self.own = {name: metric for point in points for name, metric in own_metrics(point).items()}
        self.quantities = QUANTITIES | {name: Quantity(label(name, 40), is_own=True) for name in self.own}
        metrics = [_or_older(metric, table) for metric in METRICS.values()] + list(self.own.values())
        metrics.sort(key=lambda metric: "headline" not in metric.shown_in)
        self._metrics = [metric for metric in metrics if metric.shown_if in (None, *self.traits)]

    def shown(self, *views: str) -> list[str]:
        """Return the metrics of any of these views, the headline's first."""
        return [metric.name for metric in self._metrics if set(views) & set(metric.shown_in)]

    def scaled(self, key: str, values: "pd.Series[float]") -> Quantity:
        """Return a metric's quantity. Energy takes the unit that suits the greatest of its values."""
        quantity = self.quantities[key]
        if quantity.unit == "J" and values.max() >= 1e7:
            return quantity._replace(unit=f"M{quantity.unit}", scale=1e-6)
        if quantity.unit == "J" and values.max() >= 1e4:
            return quantity._replace(unit=f"k{quantity.unit}", scale=1e-3)
        return quantity


def _or_older(metric: Metric, table: pd.DataFrame) -> Metric:
    """Return the metric, or the one that takes its place in results that are too old to have it."""
    if metric.replaces and metric.name not in table:
        return replace(METRICS[metric.replaces], shown_in=metric.shown_in)
    return metric


def _traits(table: pd.DataFrame, points: list[Scenario]) -> set[str]:
    """Return what sets a table of results apart, as `Metric.shown_if` names it."""
    holds = {
        "shares": _needs_radiated_power(table, points),
        "constellation": any(map(is_constellation, points)),
        "handovers": "handovers" in table and (table["handovers"] > 0).any(),
        "signalling": any(point.signalling.period_ms is not None for point in points),
        "waiting": any(derived.deadline_cycles(point) > 1 for point in points),
        "load": LOAD_KEY in table,
        "losses": (table["outage"] > 0).any(),
    }
    return {trait for trait, is_true in holds.items() if is_true}


def _needs_radiated_power(table: pd.DataFrame, scenarios: Iterable[Scenario]) -> bool:
    """Return whether the radiated power in a table of results says more than the power does.

    While beams are only switched, one follows from the other.
    """
    if "radiated_w" not in table:
        return False
    known = table.dropna(subset=["power_w", "radiated_w"])
    power_w, radiated_w = known[["power_w", "radiated_w"]].to_numpy(float).T
    satellites = known["satellites"].to_numpy(float) if "satellites" in known else np.ones(len(known))
    follows = np.zeros(len(power_w), dtype=bool)
    for model in set(map(payload.power_model, scenarios)):
        lit_slots = radiated_w / model.tx_power_w * model.slots
        for payloads in (1, satellites):  # a constellation powers one for each satellite in service
            follows |= np.isclose(power_w, model.power_w(lit_slots, payloads), rtol=1e-6)
    return not follows.all()
