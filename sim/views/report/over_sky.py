"""The figures of a pass against the satellite's place in the sky."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.projections.polar import PolarAxes

from beamhop.arrays import Bools
from sim.views.report import marks
from sim.views.report.chart import Chart
from sim.views.report.over_time import OUTCOMES
from sim.views.report.quantities import QUANTITIES
from sim.views.report.run import Run
from sim.views.report.style import GREY, INK, key_line, label, legend, panels
from sim.views.report.thinning import evenly, thinned

_ELEVATION_BINS = 80
_CYCLES_IN_A_BIN = 6  # on average, so that few are empty
_MOST_ARROWS = 40


def against_elevation(run: Run) -> Chart | None:
    elevation_deg = run.elevation_deg[run.in_view]
    if len(elevation_deg) < 2 or np.ptp(elevation_deg) < 0.1:
        return None
    size = int(np.clip(len(elevation_deg) // _CYCLES_IN_A_BIN, 2, _ELEVATION_BINS))
    bins = np.digitize(elevation_deg, np.linspace(elevation_deg.min(), elevation_deg.max(), size + 1)[1:-1])
    bins = np.unique(bins, return_inverse=True)[1]  # an empty bin would break the lines
    x_deg, rising = thinned(elevation_deg, bins).mean, _rising(run)[run.in_view]
    halves = [half for half in (("rising", "-", rising), ("setting", "--", ~rising)) if half[2].any()]
    figure, grid = panels(len(OUTCOMES), 5.2 + 0.03 * len(run.looks), sharex=True)
    for axes, key in zip(grid, OUTCOMES, strict=True):
        quantity = QUANTITIES[key]
        for name, look in run.looks.items():
            values = run.series(name, key)[run.in_view] * quantity.scale
            marks.band(axes, x_deg, thinned(values, bins), look.colour, len(run.looks))
            for _, line, own in halves:
                marks.trace(axes, x_deg, thinned(values[own], bins[own], len(x_deg)).mean, look.colour, line)
        axes.set_ylabel(quantity.label)
        marks.from_zero(axes)
    marks.say_empty(grid[-1], "nothing was delivered")
    grid[-1].set_xlabel("Elevation (°)")
    directions = [key_line(word, GREY, linestyle=line) for word, line, _ in halves]
    legend(figure, [*marks.algorithm_keys(run.looks), *directions])
    figure.align_ylabels()
    caption = (
        f"The same cycles in steps of {np.ptp(elevation_deg) / size:.2g}°. Lines are means while the satellite "
        "rises and while it sets. Bands run from the least to the greatest single cycle of either."
    )
    return Chart("against_elevation", "Against elevation", caption, figure)


def sky_plot(run: Run) -> Chart:
    figure, (axes,) = panels(1, 3.3, subplot_kw={"projection": "polar"})
    assert isinstance(axes, PolarAxes)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set_rgrids(
        [30, 60], ["60°", "30°"], angle=_free_azimuth_deg(run), color=GREY, ha="center", va="center"
    )
    axes.set_ylim(0, 90)
    axes.tick_params(axis="x", pad=-1)
    points = np.column_stack([np.radians(run.shared("azimuth_deg")), 90 - run.elevation_deg])
    tracks = [points[stint][evenly(len(points[stint]), 120)] for stint in run.stints]
    # Straight on the page: in polar coordinates a step across the zenith would be drawn as a loop.
    flat = [
        0.5 + radius[:, None] / 180 * np.column_stack([np.sin(turn), np.cos(turn)])
        for turn, radius in map(np.transpose, tracks)
    ]
    width = float(np.clip(2.5 / max(len(flat), 1) ** 0.4, 0.3, 1.2))
    axes.add_collection(
        LineCollection(flat, colors=INK, linewidths=width, transform=axes.transAxes), autolim=False
    )
    arrow = {
        "arrowstyle": "-|>",
        "color": INK,
        "linewidth": 0,
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": 7 + 4 * width,
    }
    for track in flat if len(flat) <= _MOST_ARROWS else ():
        if np.ptp(track, axis=0).max() > 0.06:
            tail, head = track[max(2 * len(track) // 3 - 1, 0) :][:2]
            axes.annotate("", tuple(head), tuple(tail), "axes fraction", "axes fraction", arrowprops=arrow)
    keys: list[Artist] = []
    if run.stints:
        name = label(run.sky["satellite"].iloc[run.stints[0].start])
        track_name = name if len(run.stints) == 1 else f"{len(run.stints):,} tracks"
        keys += [key_line(track_name), *axes.plot(*tracks[0][0], "o", color=INK, mfc="white", label="start")]
    if len(run.handovers):
        keys += axes.plot(*points[run.handovers].T, "v", color=GREY, markersize=3.5, mew=0, label="handover")
    if run.scenario.orbit.kind != "fixed":
        mask_deg, turn = run.scenario.orbit.min_elevation_deg, np.linspace(0, 2 * np.pi, 181)
        keys += axes.plot(
            turn, np.full(181, 90 - mask_deg), "--", color=GREY, lw=0.7, label=f"{mask_deg:g}° mask"
        )
    legend(figure, keys)
    caption = "The serving satellite as seen from the site. The centre is the zenith and the rim the horizon."
    return Chart("sky", "In the sky", caption, figure)


def _rising(run: Run) -> Bools:
    """Within each stint, so that the jump at a handover counts as neither."""
    rising = np.ones(len(run.time_s), dtype=bool)
    for stint in run.stints:
        if stint.stop - stint.start > 1:
            rising[stint] = np.gradient(run.elevation_deg[stint]) >= 0
    return rising


def _free_azimuth_deg(run: Run) -> float:
    """Between two spokes, where the tracks cross the rings' labels least."""
    azimuth_deg = run.shared("azimuth_deg")[run.in_view]
    return 22.5 + 45 * float(np.histogram(azimuth_deg, 8, (0, 360))[0].argmin())
