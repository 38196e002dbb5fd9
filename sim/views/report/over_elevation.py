"""The figure of a pass against elevation."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools
from sim.views.report import marks, selection
from sim.views.report.chart import Chart
from sim.views.report.over_time import outcomes, stack_height_in
from sim.views.report.quantities import QUANTITIES
from sim.views.report.run import Run
from sim.views.report.style import GREY, key_line, legend, panels
from sim.views.report.thinning import thinned

_ELEVATION_BINS = 80
_CYCLES_IN_A_BIN = 6  # on average, so that few are empty


class _Half(NamedTuple):
    """The cycles in which the satellite rises, or those in which it sets."""

    name: str
    linestyle: str
    cycles: Bools


def against_elevation(run: Run) -> Chart | None:
    """Return the figure of the outcomes against elevation, or None if either never changes."""
    elevation_deg = run.elevation_deg[run.in_view]
    drawn, note = outcomes(run)
    if not drawn or len(elevation_deg) < 2 or np.ptp(elevation_deg) < 0.1:
        return None
    size = int(np.clip(len(elevation_deg) // _CYCLES_IN_A_BIN, 2, _ELEVATION_BINS))
    bins = np.digitize(elevation_deg, np.linspace(elevation_deg.min(), elevation_deg.max(), size + 1)[1:-1])
    bins = np.unique(bins, return_inverse=True)[1]  # an empty bin would break the lines
    x_deg = thinned(elevation_deg, bins).mean
    rising = _rising(run)[run.in_view]
    halves = [_Half("rising", "-", rising), _Half("setting", "--", ~rising)]
    halves = [half for half in halves if half.cycles.any()]
    figure, grid = panels(len(drawn), stack_height_in(len(drawn), run), sharex=True)
    for axes, key in zip(grid, drawn, strict=True):
        quantity = QUANTITIES[key]
        samples = run.samples(key)
        looks = selection.distinct(samples, run.looks)
        for name, look in marks.first_on_top(looks):
            values = samples[name][run.in_view] * quantity.scale
            weights = run.weights(name, key)[run.in_view]
            marks.band(axes, x_deg, thinned(values, bins), look.colour, len(looks))
            for half in halves:
                own = half.cycles
                means = thinned(values[own], bins[own], len(x_deg), weights[own]).mean
                marks.trace(axes, x_deg, means, look.colour, half.linestyle)
        axes.set_ylabel(quantity.label if len(drawn) <= 4 else quantity.stacked_label)
        marks.from_zero(axes)
        marks.say_shared(axes, looks)
    grid[-1].set_xlabel("Elevation (°)")
    directions = [key_line(half.name, GREY, linestyle=half.linestyle) for half in halves]
    grid[0].legend(handles=directions, loc="lower left", bbox_to_anchor=(0, 0.96), ncols=2, borderpad=0)
    legend(figure, marks.algorithm_keys(run.looks))
    figure.align_ylabels()
    caption = (
        f"The same cycles in steps of {np.ptp(elevation_deg) / size:.2g}°. Lines are means, rising "
        "and setting; bands run from the least to the greatest single cycle of either."
    )
    if len(run.handovers) and run.scenario.orbit.interruption_ms:
        caption += " They include the cycles that a handover interrupts."
    return Chart("against_elevation", "Against elevation", selection.sentences(caption, note), figure)


def _rising(run: Run) -> Bools:
    """Return whether the satellite rises in each cycle. The jump at a handover does not count."""
    rising = np.ones(len(run.time_s), dtype=bool)
    for cycles in run.service_intervals:
        if cycles.stop - cycles.start > 1:
            rising[cycles] = np.gradient(run.elevation_deg[cycles]) >= 0
    return rising
