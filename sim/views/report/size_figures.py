"""The figures of a study that sizes: each target against the key, and the answers against the sweep."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from beamhop.arrays import Floats
from sim.scenario.size import Size, Target
from sim.study.verdicts import hoards, judge
from sim.views.report import style
from sim.views.report.quantities import Quantity, of_key, sentences
from sim.views.report.run import evenly
from sim.views.report.study_figures import MOST_PANELS
from sim.views.report.style import GREY, INK, Chart, Look, key_line, label
from sim.views.report.sweep import Case, Sweep, readable, split, value_text
from sim.views.size_text import answers

_FAR = 10  # times the target; means beyond it would flatten the crossing on a linear axis
_MOST_SENTENCES = 24


def answer_sentences(sweep: Sweep, size: Size) -> list[str]:
    """Return the answers in words, or none while the search has not ended."""
    if not sweep.results.summary["complete"]:
        return []
    found = list(answers(size, sweep.table))
    if len(found) > _MOST_SENTENCES:
        found[_MOST_SENTENCES:] = [f"sizing.csv has {len(found) - _MOST_SENTENCES:,} more answers."]
    return found


def size_charts(sweep: Sweep, size: Size) -> Iterator[Chart]:
    """Yield the answers and their power against a swept key, if there is one, and then each target."""
    swept = [key for key in sweep.keys if key != size.key and sweep.table[key].nunique() > 1]
    sizing = readable(sweep.results.sizing, swept)
    if swept and sizing["value"].notna().any():
        axis = max(swept, key=lambda key: (sweep.is_numeric(key), sizing[key].nunique()))
        cases = split(sizing, [key for key in swept if key != axis])
        yield _answers(sweep, size, axis, cases)
        yield _power(sweep, size, axis, cases)
    for number, target in enumerate(size.targets, 1):
        yield _against_key(sweep, size, target, f"target_{number}")


def _against_key(sweep: Sweep, size: Size, target: Target, name: str) -> Chart:
    if sweep.table[target.metric].isna().all():
        return Chart(name, str(target), f"{target.metric} has no value, so nothing keeps {target}.", None)
    quantity = _quantity(sweep, target.metric)
    limit = target.limit * quantity.scale
    keys: list[Artist] = [key_line("target", linestyle="--", linewidth=0.8)]
    is_complete = sweep.results.summary["complete"]
    if is_complete:
        keys.append(key_line("answer", GREY, linestyle=":"))
    figure, panels = _frame(sweep, sweep.cases, of_key(size.key).label, quantity.label, keys)
    for axes, look, own in _series(sweep, panels):
        rows = own.sort_values(size.key)
        tried = rows.to_dict("records")
        x = rows[size.key].to_numpy(float)
        means = _line(axes, x, rows, target.metric, quantity, look)
        hoarding = np.array([hoards(row) for row in tried], dtype=bool)
        axes.plot(x[hoarding], means[hoarding], "x", color=look.colour, ms=5, mew=0.7)
        if is_complete and (best := judge(size, tried).best):
            axes.axvline(best[size.key], color=look.colour, linestyle=":", linewidth=1)
    for axes, _ in panels:
        axes.axhline(limit, color=INK, linestyle="--", linewidth=0.8)
    first = panels[0][0]
    first.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=size.is_whole))
    known = sweep.table[target.metric] * quantity.scale
    is_far = limit > 0 and known.min() >= 0 and known.max() > _FAR * limit
    if is_far:
        first.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(limit)))
        first.set_ylim(-0.1 * limit, 1.5 * known.max())
        first.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    caption = sentences(
        "The scale is linear up to its first mark, and logarithmic above." if is_far else "",
        "A cross marks a value that fails because its queues grow."
        if any(map(hoards, sweep.table.to_dict("records")))
        else "",
        style.overlap_note(sweep.looks),
        _left_out(sweep.cases),
    )
    return Chart(name, f"Target: {target}", caption, figure)


def _answers(sweep: Sweep, size: Size, axis: str, cases: list[Case]) -> Chart:
    quantity = of_key(size.key)
    figure, panels = _frame(sweep, cases, of_key(axis).label, quantity.label, [])
    for axes, look, own in _series(sweep, panels):
        rows, x = _along(sweep, axes, axis, own)
        values, safe = rows[["value", "safe_value"]].to_numpy(float).T
        line = "-" if sweep.is_numeric(axis) else "none"
        axes.plot(x, values, color=look.colour, linestyle=line, marker=look.marker, mfc="none", mew=0.8)
        axes.vlines(x, values, safe, color=look.colour, linewidth=0.7)
        axes.plot(x, safe, "_", color=look.colour, ms=3, mew=0.7)
        doubtful = (rows["status"] != "found").to_numpy()
        axes.plot(x[doubtful], values[doubtful], look.marker, color=look.colour)
    style.from_zero(*(axes for axes, _ in panels))
    statuses = {status for case in cases for status in case.rows["status"]}
    caption = sentences(
        "A bar reaches to the value that keeps the targets with 95 % confidence, if one does.",
        "A filled marker is the end of the range, or the last value before an irregular failure."
        if statuses & {"everywhere", "irregular"}
        else "",
        "A point without an answer is left out." if any(c.rows["value"].isna().any() for c in cases) else "",
        style.overlap_note(sweep.looks),
        _left_out(cases),
    )
    return Chart("sizing", f"The {'most' if size.seeks_most else 'least'} {size.key}", caption, figure)


def _power(sweep: Sweep, size: Size, axis: str, cases: list[Case]) -> Chart:
    quantity = sweep.quantity("power_w")
    figure, panels = _frame(sweep, cases, of_key(axis).label, quantity.label, [])
    for axes, look, own in _series(sweep, panels):
        rows, x = _along(sweep, axes, axis, own)
        _line(axes, x, rows, "power_w", quantity, look, joined=sweep.is_numeric(axis))
    style.from_zero(*(axes for axes, _ in panels))
    caption = sentences(f"Each algorithm is at its own {size.key}.", _left_out(cases))
    return Chart("sizing_power", "Power at the answer", caption, figure)


def _quantity(sweep: Sweep, metric: str) -> Quantity:
    traffic_class, _, name = metric.rpartition(".")
    quantity = sweep.selection.scaled(name, sweep.table[metric])
    return quantity._replace(name=f"{quantity.name}, {traffic_class}") if traffic_class else quantity


def _frame(
    sweep: Sweep, cases: list[Case], x_label: str, y_label: str, keys: list[Artist]
) -> tuple[Figure, list[tuple[Axes, Case]]]:
    """Return an empty figure with its legend, and a panel for each case that has room."""
    drawn = [cases[place] for place in evenly(len(cases), MOST_PANELS)]
    height_in = 2.6 if len(drawn) <= 2 else 0.8 + 1.3 * math.ceil(len(drawn) / 2)
    figure, grid = style.panels(len(drawn), height_in, min(len(drawn), 2), sharex=True, sharey=True)
    for axes, case in zip(grid, drawn, strict=True):
        axes.set_title(case.name)
    figure.supxlabel(label(x_label, 50), size="medium")
    figure.supylabel(label(y_label, 50), size="medium")
    style.legend(figure, [*style.algorithm_keys(sweep.looks, markers=True), *keys])
    return figure, list(zip(grid, drawn, strict=True))


def _series(sweep: Sweep, panels: list[tuple[Axes, Case]]) -> Iterator[tuple[Axes, Look, pd.DataFrame]]:
    for axes, case in panels:
        for name, look in style.first_on_top(sweep.looks):
            if len(rows := case.rows[case.rows["algorithm"] == name]):
                yield axes, look, rows


def _along(sweep: Sweep, axes: Axes, axis: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """Return the rows in the order of a swept key, and their places. Choices are named on the axis."""
    if sweep.is_numeric(axis):
        rows = rows.sort_values(axis)
        return rows, rows[axis].to_numpy(float)
    choices = list(sweep.table[axis].unique())
    names = [label(value_text(choice), 18) for choice in choices]
    axes.set_xticks(range(len(choices)), names, rotation=30, ha="right")
    axes.set_xlim(-0.5, len(choices) - 0.5)
    return rows, np.array([choices.index(choice) for choice in rows[axis]], dtype=float)


def _line(
    axes: Axes,
    x: Floats,
    rows: pd.DataFrame,
    metric: str,
    quantity: Quantity,
    look: Look,
    joined: bool = True,
) -> Floats:
    """Draw a metric's means with their 95 % intervals, and return the means."""
    means: Floats = rows[metric].to_numpy(float) * quantity.scale
    widths = rows[f"{metric}_ci95"].to_numpy(float) * quantity.scale
    lows = np.where(means >= 0, np.maximum(means - widths, 0), means - widths)
    if joined:
        style.band(axes, x, lows, means + widths, look.colour, bands=2)
    else:
        axes.vlines(x, lows, means + widths, color=look.colour, linewidth=0.7)
    line = "-" if joined else "none"
    axes.plot(x, means, color=look.colour, linestyle=line, marker=look.marker, ms=3, mfc="none", mew=0.6)
    return means


def _left_out(cases: list[Case]) -> str:
    count = len(cases)
    return f"{MOST_PANELS} of {count:,} cases are drawn; sizing.csv has all." if count > MOST_PANELS else ""
