"""The counterparts of the paper's figures 12 to 18. Each has a row of panels for each precoder."""

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from beamhop.arrays import Floats
from sim.views.report.style import BUILT_IN, COLUMN_IN, INK, key_line, legend, panels
from tools.studies.replication.agreement import Estimate
from tools.studies.replication.claims import mean
from tools.studies.replication.evidence import CASES, ELEVATIONS_DEG, Evidence

_PAGE_IN = 2 * COLUMN_IN
_AXES = {"power_w": "Power (W)", "outage": "Outage (%)", "delivered_mbps": "Sum rate (Mbit a cycle)"}
_GROUP = 0.75  # the width of one elevation's bars
_FLOOR_DB = -40
_TIMED = ("optimal", "geo, Python-MIP", "geo", "greedy", "random")


def draw(found: dict[str, Evidence]) -> Iterator[tuple[str, Figure]]:
    """With the names of their files. `found` is by precoder. Call it within `style.styled`."""
    for number, case in CASES.items():
        yield f"figure_{number}", _performance(case, found)
    yield "figure_14", _interference(found)
    yield "figure_18", _times(found)


def _performance(case: str, found: dict[str, Evidence]) -> Figure:
    columns = list(_AXES)[: 2 if case.startswith("seven") else 3]
    figure, grid = panels(len(found) * len(columns), 4, len(columns), _PAGE_IN, sharex=True, sharey="col")
    for axes, (precoder, column) in zip(grid, itertools.product(found, columns), strict=True):
        _by_elevation(axes, found[precoder], case, column)
        axes.set(title=f"Precoder: {precoder}", ylabel=_AXES[column])
    for axes, column in zip(grid[-len(columns) :], columns, strict=True):
        axes.set_xticks(range(len(ELEVATIONS_DEG)), [f"{deg}°" for deg in ELEVATIONS_DEG])
        axes.set_xlabel("Elevation")
        if column == "delivered_mbps":  # capacity can be forty times the demand
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
    names = found["none"].algorithms(case)
    keys = [
        key_line(name, BUILT_IN[name].colour, marker=BUILT_IN[name].marker, linestyle="") for name in names
    ]
    capacity = [key_line("capacity (full buffer)", linestyle="--")] if "delivered_mbps" in columns else []
    legend(figure, [*keys, *capacity])
    return figure


def _by_elevation(axes: Axes, found: Evidence, case: str, column: str) -> None:
    def estimates(name: str, column: str) -> Floats:
        return np.array([Estimate.of(mean(case, name, column, deg)(found)) for deg in ELEVATIONS_DEG]).T

    names, places = found.algorithms(case), np.arange(len(ELEVATIONS_DEG))
    width = _GROUP / len(names)
    for order, name in enumerate(names):
        means, errors = estimates(name, column)
        colour = BUILT_IN[name].colour
        marker = BUILT_IN[name].marker
        own = places + (order + 0.5) * width - _GROUP / 2
        if column != "delivered_mbps":  # a logarithmic axis has no 0 for a bar to stand on
            axes.bar(own, means, 0.85 * width, color=colour, alpha=0.35)
        axes.errorbar(own, means, errors, color=colour, marker=marker, linestyle="", capsize=2, clip_on=False)
    if column == "delivered_mbps":
        capacity = estimates("full", "capacity_mbps")[0]
        axes.hlines(capacity, places - _GROUP / 2, places + _GROUP / 2, colors=INK, linestyles="dashed")
    axes.grid(False, axis="x")


def _interference(found: dict[str, Evidence]) -> Figure:
    count = len(ELEVATIONS_DEG)
    figure, grid = panels(len(found) * count, 3.8, count, _PAGE_IN, sharex=True, sharey=True)
    curves = {name: (name, BUILT_IN[name].colour, "-") for name in ("greedy", "geo", "random", "full")}
    curves["estimate"] = ("geo's estimate", INK, "--")
    for row, (precoder, own) in enumerate(found.items()):
        grid[row * count].set_ylabel("Share of users")
        for axes, deg in zip(grid[row * count :], ELEVATIONS_DEG, strict=False):
            rows = own.interference[own.interference["orbit.elevation_deg"] == deg]
            for column, (_, colour, dashes) in curves.items():
                # A beam that is lit alone meets none, so a curve may enter the panel above 0.
                levels_db = 10 * np.log10(rows[column].dropna().to_numpy() + 10 ** (_FLOOR_DB / 10 - 1))
                shares = np.linspace(0, 1, 501)
                axes.plot(np.quantile(levels_db, shares), shares, color=colour, linestyle=dashes)
            axes.set_title(f"Precoder: {precoder}, at {deg}°")
    for axes in grid[-count:]:
        axes.set(xlabel="Interference over noise (dB)", xlim=(_FLOOR_DB, None), ylim=(0, 1.02))
    legend(figure, [key_line(text, colour, linestyle=dashes) for text, colour, dashes in curves.values()])
    return figure


def _times(found: dict[str, Evidence]) -> Figure:
    figure, grid = panels(len(found), 3.2, sharex=True)
    for axes, (precoder, own) in zip(grid, found.items(), strict=True):
        for place, label in enumerate(_TIMED):
            name, _, solver = label.partition(", ")
            measure = mean("seven_low_mip" if solver else "seven_low", name, "decision_us", 55)
            time_ms, width_ms = Estimate.of(measure(own))
            colour = BUILT_IN[name].colour
            marker = BUILT_IN[name].marker
            axes.errorbar(time_ms, place, xerr=width_ms, color=colour, marker=marker, capsize=1.5)
        axes.axvline(10, color=INK, linestyle="--", linewidth=0.8)
        axes.set_yticks(range(len(_TIMED)), _TIMED)
        axes.set(title=f"Precoder: {precoder}", xscale="log", ylim=(len(_TIMED) - 0.5, -0.5))
    grid[-1].xaxis.set_major_formatter("{x:g}")
    grid[-1].set_xlabel("Mean decision time (ms)")
    legend(figure, [key_line("one cycle", linestyle="--")])
    return figure
