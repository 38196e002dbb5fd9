"""Distributions over the users of a pass."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from beamhop.arrays import Floats
from sim.views.report import marks
from sim.views.report.chart import Chart
from sim.views.report.quantities import QUANTITIES, counted
from sim.views.report.run import Run
from sim.views.report.style import legend, panels
from sim.views.report.thinning import evenly

_MOST_STEPS = 400


def distributions(run: Run) -> Chart:
    figure, grid = panels(4, 3.3 + 0.03 * len(run.looks), 2, sharey=True)
    run_us = len(run.time_s) * run.scenario.time.cycle_us
    for name, look in marks.first_on_top(run.looks):
        users = run.users[name]
        samples = {
            QUANTITIES["outage"].label: users["outage"].to_numpy(float) * 100,
            QUANTITIES["delivered_mbps"].label: users["delivered_bits"].to_numpy(float) / run_us,
            QUANTITIES["mean_delay_ms"].label: users["mean_delay_ms"].to_numpy(float),
            "SINR (dB)": run.by_moment(name, "sinr_db").ravel(),
        }
        for axes, (words, values) in zip(grid, samples.items(), strict=True):
            _cumulative(axes, values, look.colour)
            axes.set_xlabel(words)
    for axes in grid:
        marks.say_empty(axes, "nothing was sent")
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        least, greatest = axes.dataLim.intervalx
        if 0 <= greatest - least <= 0.01 * abs(greatest):  # all alike: do not blow up the last digits
            room = 0.05 * abs(greatest) or 1
            axes.set_xlim(greatest - room if greatest else -0.05, greatest + room)
    for axes in grid[::2]:
        axes.set(ylabel="Cumulative share (%)", ylim=(-3, 103))
    legend(figure, marks.algorithm_keys(run.looks))
    caption = (
        f"Outage, throughput and delay are the run's means for {counted(len(run.places_km), 'user')}. "
        "SINR is sampled once a second, for the users whose beam is lit."
    )
    return Chart("users", "Across the users", caption, figure)


def _cumulative(axes: Axes, values: Floats, colour: str) -> None:
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered):
        kept = evenly(len(ordered), _MOST_STEPS)
        percent = 100 * (kept + 1) / len(ordered)
        axes.step([ordered[0], *ordered[kept]], [0, *percent], where="post", color=colour)
