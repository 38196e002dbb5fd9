"""What several figures draw alike."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from beamhop.arrays import Floats
from sim.views.report.style import Look, key_line, label
from sim.views.report.thinning import Thinned

_FEW_POINTS = 12


def trace(axes: Axes, x: Floats, y: Floats, colour: str, line: str = "-") -> None:
    """A line. A point without neighbours gets a dot, or it would not show."""
    known = np.pad(np.isfinite(y), 1)
    dotted = known[1:-1] & ((len(x) <= _FEW_POINTS) | ~(known[:-2] | known[2:]))
    axes.plot(x, y, color=colour, linestyle=line, linewidth=1)
    if dotted.any():
        axes.plot(x[dotted], y[dotted], ".", color=colour)


def band(axes: Axes, x: Floats, values: Thinned, colour: str, bands: int = 1) -> None:
    """From the least to the greatest; paler when there are more `bands`. Its edge keeps a lone spike visible."""
    alpha = max(0.26 / bands**0.5, 0.12)
    axes.fill_between(
        x, values.least, values.greatest, facecolor=(colour, alpha), edgecolor=(colour, 0.35), linewidth=0.25
    )


def from_zero(axes: Axes, *sharing: Axes) -> None:
    """Rounding noise in a flat line is not blown up, and a line at zero stays clear of the axis."""
    limits = np.array([each.dataLim.intervaly for each in (axes, *sharing)])
    bottom, top = (extreme(limits[np.isfinite(limits)], initial=0) for extreme in (np.min, np.max))
    span = top - bottom if top - bottom > 1e-9 else 1
    axes.set_ylim(bottom - 0.04 * span, bottom + 1.08 * span)
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))


def algorithm_keys(looks: Mapping[str, Look], markers: bool = False) -> list[Artist]:
    return [
        key_line(label(name), look.colour, marker=look.marker if markers else "", linewidth=1.4)
        for name, look in looks.items()
    ]


def say_empty(axes: Axes, words: str) -> None:
    """If nothing was plotted."""
    if not np.isfinite(axes.dataLim.intervaly).all():
        axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", style="italic")
