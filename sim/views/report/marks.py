"""What several figures draw alike."""

import itertools
from collections.abc import Mapping
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from beamhop.arrays import Floats
from sim.views.report.style import ALL_ALGORITHMS, Look, key_line, legend_name
from sim.views.report.thinning import Thinned

_AROUND = ((1, 1), (0, 1), (-1, 1), (1, -1), (0, -1), (-1, -1))


def trace(axes: Axes, x: Floats, y: Floats, colour: str, line: str = "-") -> None:
    """Draw a line. A point without neighbours gets a dot, or it would not show."""
    known = np.pad(np.isfinite(y), 1)
    dotted = known[1:-1] & ~(known[:-2] | known[2:])
    axes.plot(x, y, color=colour, linestyle=line, linewidth=1)
    if dotted.any():
        axes.plot(x[dotted], y[dotted], ".", color=colour)


def band(axes: Axes, x: Floats, values: Thinned, colour: str, bands: int = 1) -> None:
    """Shade from the least to the greatest value.

    The shade is paler among more `bands`. Its edge keeps a lone spike visible.
    """
    alpha = 0.25 / bands
    axes.fill_between(
        x, values.least, values.greatest, facecolor=(colour, alpha), edgecolor=(colour, 0.5), linewidth=0.35
    )


def from_zero(axes: Axes, *sharing: Axes, axis: Literal["x", "y"] = "y") -> None:
    """Set the limits of an axis so that they include zero.

    Rounding noise in a flat line is not blown up, and a line at zero stays clear of the axis.
    """
    limits = np.array([getattr(each.dataLim, f"interval{axis}") for each in (axes, *sharing)])
    known = limits[np.isfinite(limits)]
    least = known.min(initial=0)
    greatest = known.max(initial=0)
    span = greatest - least if greatest - least > 1e-9 else 1
    axes.set(**{f"{axis}lim": (least - 0.04 * span, least + 1.08 * span)})
    most_x_ticks = 4 if sharing else 6  # numbers side by side need more room
    most_ticks = "auto" if axis == "y" else most_x_ticks
    axes.locator_params(axis, nbins=most_ticks, steps=[1, 2, 5, 10], min_n_ticks=3)


def frame_maps(figure: Figure, grid: list[Axes], east_km: Floats, north_km: Floats) -> None:
    """Make the panels maps of the ground, to scale and between these limits."""
    for axes in grid:
        axes.set(xlim=east_km, ylim=north_km, aspect="equal")
        axes.grid(False)
        axes.spines[:].set_visible(True)
    figure.supxlabel("East (km)", size="medium")
    figure.supylabel("North (km)", size="medium")


def first_on_top(looks: Mapping[str, Look]) -> list[tuple[str, Look]]:
    """Return the lines in the order of drawing, so that the first algorithm lies on top."""
    return list(looks.items())[::-1]


def overlap_note(looks: Mapping[str, Look]) -> str:
    """Return the caption's sentence on lines that coincide, or an empty text for a single line."""
    return "Where lines coincide, the algorithm named first lies on top." if len(looks) > 1 else ""


def say_shared(axes: Axes, looks: Mapping[str, Look], words: str = "all algorithms") -> None:
    """Name the line of a panel, if it stands for all algorithms."""
    if ALL_ALGORITHMS in looks.values():
        axes.set_title(words, loc="right", size=7, style="italic", pad=1)


def algorithm_keys(looks: Mapping[str, Look], markers: bool = False, most_letters: int = 24) -> list[Artist]:
    """Return the legend's entry for each algorithm."""
    return [
        key_line(
            legend_name(name, look, most_letters),
            look.colour,
            marker=look.marker if markers else "",
            mfc="none",
            linewidth=1.3,
        )
        for name, look in looks.items()
    ]


def name_points(axes: Axes, labels: list[tuple[str, tuple[float, float]]]) -> None:
    """Label the points, each at the nearest place that is clear of the lines and of other labels."""
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    taken: list[Bbox] = []
    for words, point in labels:
        text = axes.annotate(words, point, (0, 0), textcoords="offset points", size=7, in_layout=False)
        for distance_pt, (right, up) in itertools.product((3.5, 7, 11), _AROUND):
            text.xyann = (right * distance_pt, up * distance_pt)
            text.set(ha=("center", "left", "right")[right], va="bottom" if up > 0 else "top")
            box = text.get_window_extent().padded(2)
            crossed = any(path.intersects_bbox(box, filled=False) for path in paths)
            if not crossed and not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                break
        taken.append(box)
