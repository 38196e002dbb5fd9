"""The figures of a study: means and 95 % intervals against a swept key, and against each other."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from matplotlib.transforms import ScaledTranslation

from beamhop.arrays import Floats
from sim import layout
from sim.views.report import style
from sim.views.report.caveats import unequal_lengths
from sim.views.report.quantities import (
    CLASS_COLUMN,
    LOAD_KEY,
    QUANTITIES,
    in_words,
    measure_of_service,
    of_key,
    sentences,
    trade_off_direction,
    trade_off_title,
    with_unit,
)
from sim.views.report.run import evenly
from sim.views.report.style import (
    GREY,
    Chart,
    Look,
    key_line,
    label,
    legend,
    legend_name,
    panels,
)
from sim.views.report.sweep import Band, Sweep, is_one_number, value_text

MOST_PANELS = 12
_LINES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dvp"
_MOST_LABELS = 24
_SHIFT = 0.14  # between algorithms in one category, in units of the axis
_ASIDE_PT = 2.4  # between algorithms at one number
_APART_PT = 9  # between points that have a label each
_WIDE = 50  # values that span this factor take a logarithmic axis
_WIDE_SWEEP = 20  # and so do swept values, if most lie at the low end
_OF_DELIVERED_BITS = ("mean_delay_ms", "p95_delay_ms")


class _Series(NamedTuple):
    axes: Axes
    rows: pd.DataFrame  # in the order of the axis
    look: Look
    line: Any
    shift: float  # from the middle of a category, so that intervals do not hide each other


def against_key(whole: Sweep, metrics: list[str] | None = None) -> Iterator[Chart]:
    """Yield a figure for each metric, but none where all rows agree: the table has their value."""
    for key in whole.metrics("sweep") if metrics is None else metrics:
        if not whole.varies(key):
            note = in_words(whole.quantity(key), [whole.table[key].to_numpy(float)])
            yield Chart(key, whole.quantity(key).name, note if is_one_number(whole.table, key) else "", None)
            continue
        sweep = whole.for_drawing(key)
        figure = _against_axis(sweep, key, sweep.axis) if sweep.axis else _by_algorithm(sweep, key)
        caveat = unequal_lengths(whole) if key in whole.metrics("totals") else ""
        caption = sentences(caveat, _reading_aid(sweep, key), _left_out(sweep))
        yield Chart(_file_name(whole, key), whole.quantity(key).name, caption, figure)


def _reading_aid(sweep: Sweep, key: str) -> str:
    if key in _OF_DELIVERED_BITS and "losses" in sweep.selection.traits:
        return "Dropped bits have no delay, so read it with the loss."
    return "On the dotted line, all that is offered is delivered." if _has_diagonal(sweep, key) else ""


def _has_diagonal(sweep: Sweep, key: str) -> bool:
    return key == "delivered_mbps" and sweep.axis == LOAD_KEY and CLASS_COLUMN not in sweep.keys


def _file_name(sweep: Sweep, key: str) -> str:
    """Return the name of a metric's figure. A user's metric must not take another figure's."""
    may_clash = key.lower() in QUANTITIES or any(
        word in key.lower() for word in ("against_", "by_class", "delays")
    )
    return f"own_{key}" if key in sweep.selection.own and may_clash else key


def against_handovers(whole: Sweep) -> Iterator[Chart]:
    """Yield the figures of energy and service against the rate of handovers, if the sweep changes that."""
    axis = whole.axis
    if axis is None or "handovers" not in whole.selection.traits or not whole.varies("handovers_per_hour"):
        return
    swept = of_key(axis)
    for key in filter(whole.varies, whole.metrics("handovers")):
        sweep = whole.for_drawing(key)
        figure, grid, all_series = _frame(
            sweep, sweep.quantity(key).label, QUANTITIES["handovers_per_hour"].label
        )
        for series in all_series:
            rate = sweep.estimates(series.rows, "handovers_per_hour").mean
            _plot(series, rate, sweep.estimates(series.rows, key), joined=sweep.is_numeric(axis))
        _scale(grid, key)
        grid[0].margins(x=0.1)
        grid[0].set_ylim(top=1.08 * grid[0].get_ylim()[1])
        figure.draw_without_rendering()  # the labels need the axes' final size
        for axes in grid:
            own = pd.concat([series.rows for series in all_series if series.axes is axes])
            _label_points(axes, sweep, own, key, axis)
        title = f"{QUANTITIES[key].name} against handovers"
        caption = f"Each point is labelled with its {swept.name.lower()}. {_left_out(sweep)}"
        yield Chart(f"{key}_against_handovers", title, caption, figure)


def power_against_service(sweep: Sweep) -> Chart | None:
    """Return the figure of power against the service that it bought, or None if all serve alike."""
    key = measure_of_service(sweep.table, sweep.scenario)
    if len(sweep.looks) < 2 or key is None:
        return None
    figure, grid, all_series = _frame(sweep, QUANTITIES["power_w"].label, QUANTITIES[key].label)
    joined = sweep.axis is not None and sweep.is_numeric(sweep.axis)
    for series in all_series:
        service = sweep.estimates(series.rows, key)
        power = sweep.estimates(series.rows, "power_w")
        _plot(series, service.mean, power, joined)
        _bars(series, service.low, service.high, power.mean, power.mean, "|")
    style.from_zero(*grid)
    style.from_zero(*grid, axis="x")
    along = ""
    if axis := sweep.axis:
        grid[0].set(xlim=1.1 * np.array(grid[0].get_xlim()), ylim=1.05 * np.array(grid[0].get_ylim()))
        figure.draw_without_rendering()  # the labels need the axes' final size
        for axes in grid:
            own = [series for series in all_series if series.axes is axes]
            most = max(_MOST_LABELS // len(own) // min(len(grid), 2), 2)
            style.name_points(
                axes, [each for series in own for each in _names(sweep, series, key, axis, most)]
            )
        along = f"There is a point for each value of {axis}, and the labels give that value. "
    caption = f"{along}{trade_off_direction(key)} {_left_out(sweep)}"
    return Chart(f"power_against_{key}", trade_off_title(key), caption, figure)


def _names(
    sweep: Sweep, series: _Series, key: str, axis: str, most: int
) -> list[tuple[str, tuple[float, float]]]:
    """Return the swept values of up to `most` points of a series. Neighbours that coincide share a label."""
    rows = series.rows.dropna(subset=[key, "power_w"])
    places = np.column_stack([sweep.estimates(rows, name).mean for name in (key, "power_w")])
    pixels = series.axes.transData.transform(places)
    groups: list[list[int]] = []
    for row in range(len(rows)):
        if groups and math.dist(pixels[row], pixels[groups[-1][0]]) < _APART_PT * style.DPI / 72:
            groups[-1].append(row)
        else:
            groups.append([row])
    texts = [with_unit(label(value_text(value), 12), of_key(axis).unit) for value in rows[axis]]
    joint = "–" if sweep.is_numeric(axis) else " … "
    return [
        (joint.join(dict.fromkeys([texts[group[0]], texts[group[-1]]])), tuple(places[group[0]]))
        for group in (groups[place] for place in evenly(len(groups), most))
    ]


def _against_load(sweep: Sweep, key: str) -> Figure:
    """Return a metric against the load that was offered, which says more than the factor that set it."""
    load = QUANTITIES["offered_mbps"]
    if CLASS_COLUMN in sweep.keys:
        load = load._replace(name="Offered load of all classes")
    figure, grid, all_series = _frame(sweep, sweep.quantity(key).label, load.label)
    for series in all_series:
        _plot(series, sweep.load_mbps(series.rows), sweep.estimates(series.rows, key), joined=True)
    _scale(grid, key)
    style.from_zero(*grid, axis="x")
    if len(grid) == 1:
        grid[0].locator_params("x", nbins=8)
    if _has_diagonal(sweep, key):
        for axes in grid:
            axes.axline((0, 0), slope=1, color=GREY, linestyle=":", linewidth=0.8, zorder=1)
    return figure


def _against_axis(sweep: Sweep, key: str, axis: str) -> Figure:
    if axis == LOAD_KEY:
        return _against_load(sweep, key)
    figure, grid, all_series = _frame(sweep, sweep.quantity(key).label, label(of_key(axis).label, 50))
    values = list(sweep.table[axis].unique())
    numeric = sweep.is_numeric(axis)
    for series in all_series:
        own = series.rows[axis]
        x = own.to_numpy(float) if numeric else np.array(list(map(values.index, own))) + series.shift
        drawn = _plot(series, x, sweep.estimates(series.rows, key), joined=numeric)
        if numeric and len(sweep.looks) > 1:
            aside = ScaledTranslation(series.shift / _SHIFT * _ASIDE_PT / 72, 0, figure.dpi_scale_trans)
            for artist in drawn:
                artist.set_transform(series.axes.transData + aside)
    _scale(grid, key)
    grid[0].margins(x=0.05 if len(sweep.looks) == 1 else 0.07 * min(len(grid), 2))
    narrow = len(grid) > 1
    if numeric:
        _number_ticks(grid[0], np.sort(values), narrow)
    else:
        kept = evenly(len(values), 12)
        names = [label(value_text(values[place]), 18) for place in kept]
        slanted = len(names) * max(map(len, names)) > (22 if narrow else 50)
        for axes in grid:
            axes.set_xticks(kept, names, rotation=40 if slanted else 0, ha="right" if slanted else "center")
            axes.set_xlim(-0.5, len(values) - 0.5)
            axes.grid(False, axis="x")
    return figure


def _by_algorithm(sweep: Sweep, key: str) -> Figure:
    count = len(sweep.looks)
    figure, (axes,) = panels(1, 0.75 + 0.2 * count)
    for place, (name, look) in enumerate(sweep.looks.items()):
        series = _Series(axes, sweep.table[sweep.table["algorithm"] == name], look, "-", 0)
        values = sweep.estimates(series.rows, key)
        y = np.full(len(series.rows), float(place))
        _plot(series, values.mean, Band(y, y, y), joined=False)
        _bars(series, values.low, values.high, y, y, "|")
    axes.set_yticks(range(count), [legend_name(name, look) for name, look in sweep.looks.items()])
    axes.set(xlabel=sweep.quantity(key).label, ylim=(count - 0.5, -0.5))
    style.from_zero(axes, axis="x")
    return figure


def _frame(sweep: Sweep, y_label: str, x_label: str) -> tuple[Figure, list[Axes], list[_Series]]:
    """Return an empty figure with a panel for each case, its panels, and the series to draw in them.

    The cases of a lone algorithm share one panel, and differ in dashes and markers.
    """
    all_cases = sweep.cases
    cases = [all_cases[place] for place in evenly(len(all_cases), MOST_PANELS)]
    overlaid = len(sweep.looks) == 1 and 1 < len(all_cases) <= len(_LINES)
    count = 1 if overlaid else len(cases)
    height_in = style.grid_height_in(count, len(sweep.looks))
    figure, grid = panels(count, height_in, min(count, 2), sharex=True, sharey=True)
    keys: list[Artist] = style.algorithm_keys(sweep.looks, markers=not overlaid)
    turns = len(cases) if overlaid else len(sweep.looks)  # the series in one panel
    all_series = []
    for number, case in enumerate(cases):
        axes = grid[0 if overlaid else number]
        rows = case.rows
        if sweep.axis and sweep.is_numeric(sweep.axis):
            rows = rows.sort_values(sweep.axis)
        for place, (name, look) in enumerate(sweep.looks.items()):
            if overlaid:
                turn = number
                own_look = look._replace(marker=_MARKERS[number])
                line = _LINES[number]
            else:
                turn = place
                own_look = look
                line = "-"
            shift = (turn - (turns - 1) / 2) * _SHIFT * min(1, 5 / turns)
            all_series.append(_Series(axes, rows[rows["algorithm"] == name], own_look, line, shift))
        if overlaid:
            keys.append(
                key_line(
                    case.name.replace("\n", ", "), GREY, marker=_MARKERS[number], linestyle=line, mfc="none"
                )
            )
        elif case.name:
            axes.set_title(case.name)
    style.name_axes(figure, grid, x_label, y_label)
    legend(figure, keys)
    return figure, grid, all_series[::-1]  # the first is drawn on top


def _plot(series: _Series, x: Floats, y: Band, joined: bool) -> list[Line2D]:
    colour = series.look.colour
    marker = series.look.marker
    size = (4.5 if len(x) <= 20 else 2) * (1.4 if marker == "*" else 1)
    line = series.line if joined else "none"
    means = series.axes.plot(x, y.mean, color=colour, ls=line, marker=marker, ms=size, mfc="none", mew=0.8)
    return means + _bars(series, x, x, y.low, y.high, "_")


def _bars(series: _Series, left: Floats, right: Floats, low: Floats, high: Floats, cap: str) -> list[Line2D]:
    """Draw the error bars that have a length, as one line with breaks, and return it."""
    shown = (right > left) | (high > low)
    breaks = np.full(len(left), np.nan)
    x = np.column_stack([left, right, breaks])[shown].ravel()
    y = np.column_stack([low, high, breaks])[shown].ravel()
    return series.axes.plot(x, y, marker=cap, color=series.look.colour, lw=0.7, ms=2.5, mew=0.6)


def _scale(grid: list[Axes], key: str) -> None:
    """Set the vertical scale that the panels share."""
    lines = [line for axes in grid for line in axes.lines if line.get_marker() not in ("_", "|")]
    means = np.concatenate([np.asarray(line.get_ydata(), float) for line in lines])
    positive = means[means > 0]
    if key == "decision_us" and len(positive) and positive.max() > _WIDE * positive.min():
        grid[0].set(yscale="log", ylim=(positive.min() / 2, positive.max() * 2))
        grid[0].yaxis.set(major_formatter=StrMethodFormatter("{x:,.10g}"), minor_formatter=NullFormatter())
    else:
        style.from_zero(*grid)


def _number_ticks(axes: Axes, values: Floats, narrow: bool) -> None:
    """Put the ticks at the swept values, if those stand far enough apart."""
    logarithmic = len(values) > 2 and values[0] > 0 and values[-1] >= _WIDE_SWEEP * values[0]
    logarithmic = logarithmic and np.median(values) < values[-1] / 4  # or they are evenly spaced after all
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    places = np.log(values) if logarithmic else values
    if np.diff(places).min() >= np.ptp(places) / (4.1 if narrow else 8.1):
        axes.set_xticks(values)
    elif logarithmic and values[-1] < 100 * values[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if narrow else (1, 2, 5)))
    elif not logarithmic:
        axes.xaxis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=values.dtype.kind == "i")
        )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def _label_points(axes: Axes, sweep: Sweep, rows: pd.DataFrame, key: str, axis: str) -> None:
    """Write each swept value beside its highest point."""
    means = rows.assign(mean=sweep.estimates(rows, key).mean)
    points: list[Any] = list(means.groupby([axis, "handovers_per_hour"])["mean"].max().dropna().items())
    labels = [
        (with_unit(label(value_text(value), 12), of_key(axis).unit), (rate, mean))
        for (value, rate), mean in (points[place] for place in evenly(len(points), _MOST_LABELS))
    ]
    style.name_points(axes, labels)


def _left_out(sweep: Sweep) -> str:
    count = len(sweep.cases)
    file = layout.BY_CLASS if CLASS_COLUMN in sweep.keys else layout.STUDY
    return f"{MOST_PANELS} of {count:,} cases are drawn; {file} has all." if count > MOST_PANELS else ""
