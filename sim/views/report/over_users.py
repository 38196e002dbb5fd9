"""Distributions over the users of a pass."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from beamhop.arrays import Floats, ratio
from beamhop.errors import counted
from sim.views.report import marks, selection
from sim.views.report.chart import Chart
from sim.views.report.quantities import QUANTITIES, Quantity
from sim.views.report.run import Run
from sim.views.report.style import legend, panels
from sim.views.report.thinning import evenly

_MOST_STEPS = 400
_SINR = Quantity("SINR", "dB")


def distributions(run: Run) -> Chart:
    """Return the figure of the distributions over the users, of each quantity that varies."""
    samples = _samples(run)
    drawn = [quantity for quantity in samples if selection.varies(samples[quantity].values())]
    notes = [selection.in_words(each, samples[each].values()) for each in samples if each not in drawn]
    if not drawn:
        return Chart("users", "Across the users", selection.sentences(*notes), None)
    columns = min(len(drawn), 2)
    height_in = 0.6 + 1.35 * math.ceil(len(drawn) / columns) + 0.03 * len(run.looks)
    figure, grid = panels(len(drawn), height_in, columns, sharey=True)
    for axes, quantity in zip(grid, drawn, strict=True):
        looks = selection.distinct(samples[quantity], run.looks)
        for name, look in marks.first_on_top(looks):
            _cumulative(axes, samples[quantity][name] * quantity.scale, look.colour)
        marks.say_shared(axes, looks)
        axes.set_xlabel(quantity.label)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        least, greatest = axes.dataLim.intervalx
        if greatest - least <= 0.01 * abs(greatest):  # nearly alike: do not blow up the last digits
            axes.set_xlim(greatest - 0.05 * abs(greatest), greatest + 0.05 * abs(greatest))
    for axes in grid[::columns]:
        axes.set(ylabel="Cumulative share (%)", ylim=(-3, 103))
    legend(figure, marks.algorithm_keys(run.looks))
    caption = selection.sentences(
        f"The run's means for {counted(len(run.places_km), 'user')}.",
        "SINR is sampled once a second, for the users whose beam is lit." if _SINR in drawn else "",
        *notes,
    )
    return Chart("users", "Across the users", caption, figure)


def _samples(run: Run) -> dict[Quantity, dict[str, Floats]]:
    """Return each quantity's values for each algorithm, in the results' units."""
    run_us = len(run.time_s) * run.scenario.time.cycle_us
    samples: dict[Quantity, dict[str, Floats]] = {}
    for name, users in run.users.items():
        delivered_bits = users["delivered_bits"].to_numpy(float)
        dropped_bits = users["dropped_bits"].to_numpy(float)
        metrics = {
            "outage": users["outage"].to_numpy(float),
            "loss_ratio": ratio(dropped_bits, delivered_bits + dropped_bits),
            "delivered_mbps": delivered_bits / run_us,
            "mean_delay_ms": users["mean_delay_ms"].to_numpy(float),
        }
        for key in selection.relevant(metrics, run.scenario):
            samples.setdefault(QUANTITIES[key], {})[name] = metrics[key]
        samples.setdefault(_SINR, {})[name] = run.by_moment(name, "sinr_db").ravel()
    return samples


def _cumulative(axes: Axes, values: Floats, colour: str) -> None:
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered):
        kept = evenly(len(ordered), _MOST_STEPS)
        percent = 100 * (kept + 1) / len(ordered)
        axes.step([ordered[0], *ordered[kept]], [0, *percent], where="post", color=colour)
