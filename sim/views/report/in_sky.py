"""The sky plot."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from beamhop.arrays import Floats
from sim.views.report.chart import Chart
from sim.views.report.run import Run
from sim.views.report.style import GREY, INK, key_line, label, legend, panels
from sim.views.report.thinning import evenly

_MOST_ARROWS = 40
_SHORTEST_ARROW = 0.06  # of the plot's width


def sky_plot(run: Run) -> Chart:
    """Return the polar plot of the serving satellites' tracks. Some satellite must have been in view."""
    polar = {"projection": "polar", "theta_offset": np.pi / 2, "theta_direction": -1}
    figure, (axes,) = panels(1, 3.3, subplot_kw=polar)
    points = np.column_stack([np.radians(run.shared("azimuth_deg")), 90 - run.elevation_deg])
    _compass(axes, points[run.in_view, 0])
    first = run.service_intervals[0].start
    moves = run.scenario.orbit.kind != "fixed"
    keys: list[Artist] = []
    if moves:
        _tracks(axes, [points[cycles][evenly(len(points[cycles]), 120)] for cycles in run.service_intervals])
        name = label(run.sky["satellite"].iloc[first]) if run.has_names else "track"
        keys.append(
            key_line(name if len(run.service_intervals) == 1 else f"{len(run.service_intervals):,} tracks")
        )
    start = "start" if moves else "satellite"
    keys += axes.plot(*points[first], "o", color=INK, mfc="white", zorder=3, label=start)
    if len(run.handovers):
        keys += axes.plot(*points[run.handovers].T, "v", color=GREY, markersize=3.5, mew=0, label="handover")
    if moves:
        mask_deg = run.scenario.orbit.min_elevation_deg
        ring = (np.linspace(0, 2 * np.pi, 181), np.full(181, 90 - mask_deg))
        keys += axes.plot(*ring, "--", color=GREY, linewidth=0.7, label=f"{mask_deg:g}° mask")
    legend(figure, keys)
    caption = "The serving satellite as seen from the site. The centre is the zenith and the rim the horizon."
    return Chart("sky", "In the sky", caption, figure)


def _compass(axes: Axes, azimuths: Floats) -> None:
    axes.set_xticks(np.arange(8) * np.pi / 4, ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set(yticks=[30, 60], yticklabels=[], ylim=(0, 90))
    axes.tick_params(axis="x", pad=-1)
    emptiest = (np.histogram(azimuths, 8, (0, 2 * np.pi))[0].argmin() + 0.5) * np.pi / 4
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for elevation_deg in (30, 60):
        place = (float(emptiest), 90 - elevation_deg)
        axes.text(*place, f"{elevation_deg}°", color=GREY, ha="center", va="center", path_effects=halo)


def _tracks(axes: Axes, tracks: list[Floats]) -> None:
    """Draw the tracks in page coordinates, as a step across the zenith turns the azimuth by 180°."""
    flat = [
        0.5 + track[:, 1:] / 180 * np.column_stack([np.sin(track[:, 0]), np.cos(track[:, 0])])
        for track in tracks
    ]
    width = float(np.clip(2.5 / len(flat) ** 0.5, 0.25, 1.2))
    lines = LineCollection(flat, colors=INK, linewidths=width, transform=axes.transAxes)
    axes.add_collection(lines, autolim=False)
    arrow = {"arrowstyle": "-|>", "color": INK, "lw": 0, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 10}
    if len(flat) > _MOST_ARROWS:
        return
    for track in flat:
        if np.ptp(track, axis=0).max() > _SHORTEST_ARROW:
            tail, head = map(tuple, track[2 * len(track) // 3 - 1 :][:2])
            axes.annotate("", head, tail, "axes fraction", "axes fraction", arrowprops=arrow)
