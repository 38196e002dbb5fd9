"""Power against outage, for a pass with several algorithms."""

from typing import Any

from sim.views.report import marks
from sim.views.report.chart import Chart
from sim.views.report.quantities import QUANTITIES
from sim.views.report.run import Run
from sim.views.report.style import label, legend, panels


def power_against_outage(run: Run) -> Chart | None:
    if len(run.looks) < 2:
        return None
    figure, (axes,) = panels(1, 2.7 + 0.03 * len(run.looks))
    for name, (colour, marker) in run.looks.items():
        means = run.results.summary["algorithms"][name]
        point = (100 * means["outage"], means["mean_power_w"])
        paint: dict[str, Any] = {"color": colour, "mfc": (colour, 0.3), "mec": colour}
        axes.plot(*point, marker, markersize=6.5, label=label(name), **paint)
    axes.set(xlabel=QUANTITIES["outage"].label, ylabel=QUANTITIES["power_w"].label)
    marks.from_zero(axes, axis="x")
    marks.from_zero(axes)
    legend(figure, list(axes.lines))
    caption = "Means over the run. Toward the lower left is better."
    return Chart("power_against_outage", "Power against outage", caption, figure)
