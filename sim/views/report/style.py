"""How figures look: one colour for each algorithm, and type that is legible in a journal's column.

with styled():
    figure, (axes,) = panels(1, height_in=2.4)
    axes.plot(x, y, color=looks(["greedy"])["greedy"].colour)
    png, pdf = rendered(figure)
"""

import contextlib
import io
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from PIL import Image

from beamhop.arrays import Floats
from sim.inputs.text import printable
from sim.views.report import fonts

COLUMN_IN = 3.5
DPI = 300
INK = "#22262b"
GREY = "#6b7280"
FAINT = "#e6e8eb"
MOST_ROWS = 250  # of a heat map; more would fall between its pixels
LEAST_SHARE = 1e-3  # the lower end of the scales of shares, which are logarithmic
_AROUND = ((1, 1), (0, 1), (-1, 1), (1, -1), (0, -1), (-1, -1))


class Look(NamedTuple):
    """An algorithm's colour and marker.

    The marker tells algorithms apart where colour cannot: in grey print, or with many at once.
    """

    colour: str
    marker: str
    is_silent: bool = False  # it was offered bits and sent none


ALL_ALGORITHMS = Look(INK, ".")  # of what is the same for all, and so is drawn once
SILENT = " (sends nothing)"

# Okabe and Ito's colours, and others that stay apart from them without red or without green cones.
BUILT_IN = {
    "greedy": Look("#0072b2", "o"),
    "frugal": Look("#009e73", "D"),
    "joint": Look("#cc22aa", "d"),
    "optimal": Look("#000000", "*"),
    "max_weight": Look("#0011aa", "P"),
    "geo": Look("#e69f00", "s"),
    "genetic": Look("#661100", "p"),
    "max_queue": Look("#d55e00", "^"),
    "longest_delay": Look("#3333ff", "H"),
    "proportional_fair": Look("#56b4e9", "<"),
    "round_robin": Look("#332288", ">"),
    "random": Look("#cc79a7", "v"),
    "full": Look("#666666", "h"),
}
_SPARE_COLOURS = ("#995533", "#7777ff", "#ddcc77", "#553377")
_SPARE_MARKERS = ("X", "P", "d", "H", "8")

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name with $ in it is no formula
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "figure.dpi": DPI,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.titley": 1.0,  # or each title is placed by measuring the ticks
    "axes.labelpad": 3,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "legend.borderaxespad": 0.2,
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in {"labelsize": 7.5, "major.size": 2.5, "major.width": 0.6, "major.pad": 2}.items()
    },
}
_LEGEND_LETTERS = 66  # in one row of a column; a handle takes about eight


def looks(names: Iterable[str]) -> dict[str, Look]:
    """Return the look of each algorithm, by its name.

    A built-in algorithm looks the same in every run. Others take the spare looks, in the order given.
    """
    spare = map(Look, itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))
    return {name: BUILT_IN.get(name) or next(spare) for name in dict.fromkeys(names)}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply the report's style to the figures that are made and rendered in the block.

    The caller's own settings are ignored, and come back afterwards.
    """
    defaults: Any = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    settings: dict[Any, Any] = dict(defaults) | {**_SETTINGS, "font.family": fonts.families()}
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def panels(
    count: int, height_in: float, columns: int = 1, width_in: float = COLUMN_IN, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` axes, row by row. The options are those of `Figure.subplots`."""
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    FigureCanvasAgg(figure)
    grid = list(figure.subplots(math.ceil(count / columns), columns, squeeze=False, **options).flat)
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    return figure, grid[:count]


def grid_height_in(count: int, lines: int) -> float:
    """Return the height of a figure of `count` panels in two columns, with a legend of so many lines."""
    return (2.5 if count <= 2 else 0.7 + 1.3 * math.ceil(count / 2)) + 0.03 * lines


def name_axes(figure: Figure, grid: list[Axes], x_label: str, y_label: str) -> None:
    """Label the axes once for all panels."""
    if len(grid) == 1:
        grid[0].set(xlabel=x_label, ylabel=y_label)
    else:
        figure.supxlabel(x_label, size="medium")
        figure.supylabel(y_label, size="medium")


def label(name: object, most: int = 24) -> str:
    """Return a user's text, on one line and short enough for a figure."""
    text = printable(str(name))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def legend_name(name: str, look: Look, most: int = 24) -> str:
    """Return an algorithm's name for a figure, with a warning if its low power comes of sending nothing."""
    if look == ALL_ALGORITHMS:
        return "all algorithms"
    return label(name, most) + (SILENT if look.is_silent else "")


def key_line(text: str, colour: str = INK, **options: Any) -> Line2D:
    """Return an entry for `legend`."""
    return Line2D([], [], label=text, color=colour, **options)


def legend(figure: Figure, entries: Sequence[Artist]) -> None:
    """Put a legend above the axes, where it hides no data, in as many columns as fit."""
    texts = [str(entry.get_label()) for entry in entries]
    room = _LEGEND_LETTERS * figure.get_figwidth() / COLUMN_IN
    for rows in range(1, len(entries) + 1):
        columns = [texts[first : first + rows] for first in range(0, len(texts), rows)]
        if len(columns) == 1 or sum(max(map(_letters, column)) + 8 for column in columns) <= room:
            figure.legend(entries, texts, loc="outside upper center", ncols=len(columns))
            return


def rendered(figure: Figure) -> tuple[bytes, bytes]:
    """Return the figure as PNG and as PDF, without dates, so that the same results give the same files."""
    all_axes = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for axis in all_axes:
        if not axis.label.get_text():
            axis.label.set_visible(False)
            _pin_label(axis)
    if engine := figure.get_layout_engine():  # once, where each file would do it twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    png = _png(figure)
    for axis in all_axes:
        _pin_label(axis)
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png, pdf.getvalue()


def _pin_label(axis: Axis) -> None:
    """Keep a label where it is. To place one, Matplotlib measures all the ticks' labels again."""
    place = axis.label.get_transform().transform(axis.label.get_position())
    axis.set_label_coords(*axis.axes.transAxes.inverted().transform(place))


def _png(figure: Figure) -> bytes:
    """Without opacity and packed more lightly, it is as small as Matplotlib's and takes half the time."""
    canvas: Any = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    canvas.draw()
    png = io.BytesIO()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.save(png, "png", compress_level=3, dpi=(figure.dpi, figure.dpi))
    return png.getvalue()


def _letters(text: str) -> int:
    return sum(1 if letter < "\u2e80" else 2 for letter in text)  # CJK is twice as wide


class Chart(NamedTuple):
    """A figure with its title and caption. Where a figure would say nothing, the caption stands alone."""

    name: str  # of its files
    title: str
    caption: str
    figure: Figure | None
    by_elevation: pd.DataFrame | None = None  # the rows of a table under it, with the column `band`


def trace(axes: Axes, x: Floats, y: Floats, colour: str, line: str = "-") -> None:
    """Draw a line. A point without neighbours gets a dot, or it would not show."""
    known = np.pad(np.isfinite(y), 1)
    dotted = known[1:-1] & ~(known[:-2] | known[2:])
    axes.plot(x, y, color=colour, linestyle=line, linewidth=1)
    if dotted.any():
        axes.plot(x[dotted], y[dotted], ".", color=colour)


def band(axes: Axes, x: Floats, least: Floats, greatest: Floats, colour: str, bands: int = 1) -> None:
    """Shade from the least to the greatest value.

    The shade is paler among more `bands`. Its edge keeps a lone spike visible.
    """
    alpha = 0.25 / bands
    axes.fill_between(x, least, greatest, facecolor=(colour, alpha), edgecolor=(colour, 0.5), linewidth=0.35)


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


def finish_panel(axes: Axes, y_label: str, looks: Mapping[str, Look], shared: str = "all algorithms") -> None:
    """Label a metric's panel in a stack, once its lines are drawn, and start its scale at zero."""
    axes.set_ylabel(y_label)
    from_zero(axes)
    say_shared(axes, looks, shared)


def finish_elevation(axes: Axes, y_label: str) -> None:
    """Label the panel of the elevation, and give it the whole sky."""
    axes.set(ylabel=y_label, ylim=(0, 95), yticks=range(0, 91, 30))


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
