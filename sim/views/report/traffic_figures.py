"""The figures of the traffic, for a pass or a study: the distribution of delay, and each class."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.results.reading import Results
from sim.results.traffic import CLASS_METRICS
from sim.views.report import evolution_figures, study_figures, style
from sim.views.report.evolution_figures import MOST_OVERLAID
from sim.views.report.quantities import CLASS_COLUMN, Quantity, in_words, sentences, varies
from sim.views.report.run import evenly
from sim.views.report.study_figures import MOST_PANELS
from sim.views.report.style import Chart, Look, label, legend, panels
from sim.views.report.sweep import Sweep, readable

_DRAWN = ("loss_ratio", "delivered_mbps", "mean_delay_ms", "p95_delay_ms")
_DELAY = Quantity("Delay", "ms")
_TITLE = "Distribution of delay"
_CAPTION = "The share of the delivered bits that came within each delay. Dropped bits are not counted."

Lines = Mapping[str, pd.DataFrame]  # rows of delays.csv, by the name of their line


def by_class(results: Results) -> Sweep | None:
    """Return the metrics of the classes, as if the class were swept too; None unless there are several."""
    table = results.by_class
    if table.empty or table[CLASS_COLUMN].nunique() < 2:
        return None
    return _as_sweep(results)


def _as_sweep(results: Results) -> Sweep:
    table = results.by_class
    labels = [*table.columns[: list(table).index("algorithm")], CLASS_COLUMN, "algorithm"]
    intervals = [f"{name}_ci95" for name in CLASS_METRICS]  # which a pass lacks
    table = table.reindex(columns=list(dict.fromkeys([*labels, *table.columns, *intervals])))
    groups = table.groupby(labels[:-1], sort=False, dropna=False).ngroup()
    return Sweep(results, table.loc[groups.sort_values(kind="stable").index])


def of_classes(classes: Sweep) -> Iterator[Chart]:
    """Yield a figure for each main metric, in which the classes stand side by side."""
    for chart in study_figures.against_key(classes, [key for key in _DRAWN if classes.varies(key)]):
        yield chart._replace(name=f"{chart.name}_by_class", title=f"{chart.title} by class")


def delays(results: Results) -> Iterator[Chart]:
    """Yield the distributions of the delivered bits' delay, or nothing where no bit can wait."""
    if results.delays.empty:
        return
    sweep = _as_sweep(results)
    if "waiting" not in sweep.selection.traits:
        return
    table = readable(results.delays, sweep.keys)
    delays_ms = [table["delay_ms"].to_numpy(float)]
    if not varies(delays_ms):
        yield Chart("delays", _TITLE, in_words(_DELAY, delays_ms, "for every bit that was delivered"), None)
        return
    names = sweep.table[CLASS_COLUMN].unique()
    classes = {name: table[table[CLASS_COLUMN] == name] for name in names}
    if sweep.axis in (None, CLASS_COLUMN):
        grid = [
            (label(name) if len(names) > 1 else "", _by_algorithm(rows)) for name, rows in classes.items()
        ]
        caption = sentences(_CAPTION, style.overlap_note(sweep.looks))
        yield Chart("delays", _TITLE, caption, _figure(grid, sweep.looks, shares_delays=False))
        return
    for number, (name, rows) in enumerate(classes.items(), 1):
        whose = f" of {label(name, 32)}" if len(names) > 1 else ""
        chart = _over_points(sweep, rows, whose)
        yield chart._replace(name=f"delays_{number}") if whose else chart


def _over_points(sweep: Sweep, rows: pd.DataFrame, whose: str) -> Chart:
    """Return one class's figure, with a panel for each point. A lone algorithm's few points share one."""
    title = _TITLE + whose
    if rows.empty:
        return Chart("delays", title, f"No bit{whose} was delivered.", None)
    points = sweep.points(rows, across_classes=True)
    if len(sweep.looks) == 1 and len(points) <= MOST_OVERLAID:
        looks = evolution_figures.looks_of_points(points)
        lines = {name: point.rows for name, point in zip(looks, points, strict=True)}
        return Chart("delays", title, _CAPTION, _figure([("", lines)], looks, whose))
    kept = [points[place] for place in evenly(len(points), MOST_PANELS)]
    grid = [(point.name, _by_algorithm(point.rows)) for point in kept]
    cut = f"{len(kept)} of {len(points):,} points are drawn; delays.csv has all."
    caption = sentences(_CAPTION, style.overlap_note(sweep.looks), cut if len(kept) < len(points) else "")
    return Chart("delays", title, caption, _figure(grid, sweep.looks, whose))


def _by_algorithm(rows: pd.DataFrame) -> Lines:
    return {str(name): own for name, own in rows.groupby("algorithm", sort=False)}


def _figure(
    titled: list[tuple[str, Lines]], looks: Mapping[str, Look], whose: str = "", shares_delays: bool = True
) -> Figure:
    count = len(titled)
    height_in = style.grid_height_in(count, len(looks))
    figure, grid = panels(count, height_in, min(count, 2), sharex=shares_delays, sharey=True)
    longest_ms = [max((rows["delay_ms"].max() for rows in lines.values()), default=1) for _, lines in titled]
    for axes, (title, lines), own_ms in zip(grid, titled, longest_ms, strict=True):
        end_ms = 1.08 * (max(longest_ms) if shares_delays else own_ms)
        for name, look in style.first_on_top(looks):
            if name in lines:
                _cumulative(axes, lines[name], end_ms, look.colour)
        if not lines:
            axes.text(0.5, 0.5, "none delivered", ha="center", transform=axes.transAxes)
        axes.set(title=title, xlim=(0, end_ms), ylim=(-3, 103))
        axes.locator_params("x", nbins=4 if count > 1 else 6, steps=[1, 2, 5, 10])
    style.name_axes(figure, grid, _DELAY.label, f"Delivered bits{whose} (%)")
    legend(figure, style.algorithm_keys(looks, most_letters=40))
    return figure


def _cumulative(axes: Axes, rows: pd.DataFrame, end_ms: float, colour: str) -> None:
    delays_ms, bits = rows.sort_values("delay_ms")[["delay_ms", "bits"]].to_numpy(float).T
    percent = 100 * np.cumsum(bits) / bits.sum()
    axes.step([delays_ms[0], *delays_ms, end_ms], [0, *percent, 100], where="post", color=colour)
