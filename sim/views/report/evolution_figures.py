"""The figures of a study whose satellites move: means and 95 % bands against elevation and time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from sim.views.report import style
from sim.views.report.quantities import (
    QUANTITIES,
    distinct,
    in_words,
    is_shared,
    sentences,
    time_unit,
    varies,
)
from sim.views.report.run import evenly
from sim.views.report.style import (
    COLUMN_IN,
    INK,
    Chart,
    Look,
    legend,
    panels,
)
from sim.views.report.sweep import Case, Sweep, readable, sends_nothing

MOST_POINTS = 12
MOST_OVERLAID = 6


class _Curves(NamedTuple):
    """The lines of one figure: the rows and the look of each, by its name."""

    rows: dict[str, pd.DataFrame]
    looks: dict[str, Look]
    point: str = ""  # its settings, if each point has a figure of its own
    overlays_points: bool = False


def evolution(sweep: Sweep) -> Iterator[Chart]:
    """Yield the figures against elevation and against time in pairs; none if the satellite stands still."""
    by_elevation = against(sweep, sweep.results.by_elevation, "elevation_deg")
    by_time = against(sweep, sweep.results.by_time, "time_s")
    for place in range(max(len(by_elevation), len(by_time))):
        yield from by_elevation[place : place + 1]
        yield from by_time[place : place + 1]


def against(sweep: Sweep, table: pd.DataFrame, column: str, columns: int = 1) -> list[Chart]:
    """Return the figures of `by_elevation` or `by_time`, whose axis is `column`, in `columns` of panels.

    There is one for each point of the sweep, all on the same scales. A lone algorithm's points share one.
    """
    if table.empty or table["power_w"].isna().all():
        return []
    table = readable(table, sweep.keys)
    points = sweep.points(table)
    kept = evenly(len(points), MOST_POINTS)
    if len(sweep.looks) == 1 and 1 < len(points) <= MOST_OVERLAID:
        groups = [_overlaid(points)]
    else:
        groups = [_of_point(sweep, points[place]) for place in kept]
    found = []
    for place, curves in zip(kept, groups, strict=False):
        chart = _evolution_chart(sweep, table, curves, column, columns)
        if len(groups) > 1:
            chart = chart._replace(name=f"{chart.name}_{place + 1}")
        if len(points) > MOST_POINTS:
            cut = f"{MOST_POINTS} of {len(points):,} points are drawn; the CSV files have all."
            chart = chart._replace(caption=sentences(chart.caption, cut))
        found.append(chart)
    return found


def _of_point(sweep: Sweep, point: Case) -> _Curves:
    rows = {str(name): own for name, own in point.rows.groupby("algorithm", sort=False)}
    looks = {name: sweep.looks[name]._replace(is_silent=_is_silent(own)) for name, own in rows.items()}
    return _Curves(rows, looks, point.name)


def _overlaid(points: list[Case]) -> _Curves:
    looks = looks_of_points(points)
    rows = {name: point.rows for name, point in zip(looks, points, strict=True)}
    looks = {name: look._replace(is_silent=_is_silent(rows[name])) for name, look in looks.items()}
    return _Curves(rows, looks, overlays_points=True)


def looks_of_points(points: list[Case]) -> dict[str, Look]:
    """Return a name and a look for each point, from dark to light in the order of the sweep."""
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(points)))
    names = [point.name.replace("\n", ", ") for point in points]
    if len(set(names)) < len(names):  # long values were cut to the same text
        names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    return {name: Look(to_hex(colour), "") for name, colour in zip(names, colours, strict=True)}


def _is_silent(rows: pd.DataFrame) -> bool:
    return bool(sends_nothing(rows[["offered_mbps", "delivered_mbps"]].agg(["sum"])).all())


def _evolution_chart(sweep: Sweep, table: pd.DataFrame, curves: _Curves, column: str, columns: int) -> Chart:
    is_time = column == "time_s"
    name = "against_time" if is_time else "against_elevation"
    is_mean = "constellation" in sweep.selection.traits
    elevation = "Mean elevation" if is_mean else "Elevation"
    title = "Against time" if is_time else f"Against {elevation.lower()}"
    metrics = [key for key in sweep.metrics("evolution") if key in table]
    drawn = [key for key in metrics if varies([table[key].to_numpy(float)])]
    notes = [in_words(QUANTITIES[key], [table[key].to_numpy(float)]) for key in metrics if key not in drawn]
    if not drawn:
        return Chart(name, title, sentences(*notes), None)
    count = len(drawn) + 1 if is_time else len(drawn)  # against time, the elevation has the first panel
    if columns == 1:
        height_in = 0.8 + 0.9 * (len(drawn) + 1)  # as against time, so that the pair is of one height
    else:
        rows_of_panels = math.ceil(count / columns)
        height_in = 0.5 + 1.9 * rows_of_panels
    figure, grid = panels(count, height_in, columns, COLUMN_IN * columns, sharex=True)
    unit, per_unit = time_unit(table[column].max()) if is_time else ("°", 1)
    if is_time:
        _elevation(grid[0], curves, per_unit)
        style.finish_elevation(grid[0], f"{elevation}\n(°)")
    for axes, key in zip(grid[-len(drawn) :], drawn, strict=True):
        samples = {line: rows[[column, key]].to_numpy(float) for line, rows in curves.rows.items()}
        looks = distinct(samples, curves.looks)
        for line, look in style.first_on_top(looks):
            x = curves.rows[line][column].to_numpy(float) / per_unit
            values = sweep.estimates(curves.rows[line], key)
            axes.fill_between(x, values.low, values.high, facecolor=(look.colour, 0.22), linewidth=0)
            style.trace(axes, x, values.mean, look.colour)
        everywhere = sweep.estimates(table, key)
        axes.update_datalim([(0, extreme) for extreme in everywhere.extremes], updatex=False)
        y_label = QUANTITIES[key].stacked_label if columns == 1 else QUANTITIES[key].label
        style.finish_panel(axes, y_label, looks, "all points" if curves.overlays_points else "all algorithms")
    for axes in grid[-columns:]:
        axes.set_xlabel(f"Time ({unit})" if is_time else f"{elevation} (°)")
    if curves.point:
        grid[0].set_title(curves.point)
    legend(figure, style.algorithm_keys(curves.looks, most_letters=60 if curves.overlays_points else 24))
    figure.align_ylabels()
    lead = "From the start of each realisation." if is_time else "In steps of 5°, rising and setting pooled."
    if not is_time and is_mean:
        lead = "In steps of 5° of each cycle's mean over the cells. Single cells lie far above and below it."
    if not is_time and not sweep.is_always_covered:
        lead += " Time without a satellite has no elevation, and is not in this figure."
    overlap = "" if curves.overlays_points else style.overlap_note(curves.looks)
    rows = None if is_time else sweep.with_bands(pd.concat(curves.rows.values()))
    return Chart(name, title, sentences(lead, overlap, *notes), figure, rows)


def _elevation(axes: Axes, curves: _Curves, per_unit: float) -> None:
    """Draw the elevation against time. The algorithms of one point share a satellite, so it is drawn once."""
    lines = list(curves.rows) if curves.overlays_points else list(curves.rows)[:1]
    samples = {line: curves.rows[line][["time_s", "elevation_deg"]].to_numpy(float) for line in lines}
    if is_shared(samples.values()):
        lines = lines[:1]
    for line in lines:
        time_s, elevation_deg = samples[line].T
        style.trace(
            axes, time_s / per_unit, elevation_deg, curves.looks[line].colour if len(lines) > 1 else INK
        )
