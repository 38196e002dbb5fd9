"""Power against the service that it bought, for a pass with several algorithms."""

from typing import Any

import pandas as pd

from sim.scenario.schema import Scenario
from sim.views.report import marks, selection
from sim.views.report.chart import Chart
from sim.views.report.quantities import QUANTITIES
from sim.views.report.run import Run
from sim.views.report.style import legend, legend_name, panels


def measure_of_service(table: pd.DataFrame, scenario: Scenario) -> str | None:
    """Return the metric to set against power, by which sending nothing is worst; None if none varies."""
    candidates = ("loss_ratio", "delivered_mbps") if selection.needs_loss_ratio(scenario) else ("outage",)
    for key in candidates:
        is_known = key in table and table[key].notna().equals(table["power_w"].notna())
        if is_known and selection.varies([table[key].to_numpy(float)]):
            return key
    return None


def title(key: str) -> str:
    """Return the title of the figure of power against this metric."""
    return f"Power against {QUANTITIES[key].name.lower()}"


def direction(key: str) -> str:
    """Return the sentence that says where the better points lie."""
    return f"Toward the lower {'right' if key == 'delivered_mbps' else 'left'} is better."


def power_against_service(run: Run) -> Chart | None:
    """Return the figure with a point for each algorithm, or None if all serve alike."""
    key = measure_of_service(run.totals, run.scenario)
    if key is None:
        return None
    figure, (axes,) = panels(1, 2.7 + 0.03 * len(run.looks))
    for means in run.totals.to_dict("records"):
        look = run.looks[means["algorithm"]]
        point = (means[key] * QUANTITIES[key].scale, means["power_w"])
        paint: dict[str, Any] = {"color": look.colour, "mfc": (look.colour, 0.3), "mec": look.colour}
        axes.plot(*point, look.marker, markersize=6.5, label=legend_name(means["algorithm"], look), **paint)
    axes.set(xlabel=QUANTITIES[key].label, ylabel=QUANTITIES["power_w"].label)
    marks.from_zero(axes, axis="x")
    marks.from_zero(axes)
    legend(figure, list(axes.lines))
    return Chart(f"power_against_{key}", title(key), f"Means over the run. {direction(key)}", figure)
