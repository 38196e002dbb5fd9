"""Metrics as the terminal's headings and cells. Their titles, units and scales are those of `METRICS`."""

from collections.abc import Iterable

from sim.results.metrics import METRICS
from sim.views.terminal.text import number


def relevant(names: Iterable[str], users_idle: bool) -> list[str]:
    """Return these metrics, without the loss ratio unless users may be idle, when outage could mislead."""
    return [name for name in names if name != "loss_ratio" or users_idle]


def cell(name: str, value: float, decimals: int, *, with_unit: bool = True) -> str:
    """Return a metric's saved value in the unit that is shown."""
    metric = METRICS[name]
    return number(value * metric.scale, decimals, metric.unit if with_unit else "")


def is_headed_by_unit(name: str) -> bool:
    """Return whether a metric's unit stands in for its title in a live table, to fit 80 columns."""
    return name == "delivered_mbps"
