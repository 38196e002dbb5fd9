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
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D

from sim.inputs.text import printable

COLUMN_IN = 3.5
DPI = 300
INK = "#22262b"
GREY = "#6b7280"
FAINT = "#e6e8eb"
LEAST_SHARE = 1e-3  # the lower end of the scales of shares, which are logarithmic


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

_SANS = ("Arial", "Liberation Sans")
_CJK = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Source Han Sans", "Hiragino Sans", "Yu Gothic", "Meiryo"),
    *("MS Gothic", "IPAexGothic", "IPAGothic", "Droid Sans Fallback", "Arial Unicode MS"),
)
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name with $ in it is no formula
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "figure.dpi": DPI,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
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
    installed = {font.name for font in fontManager.ttflist}
    sans = [name for name in _SANS if name in installed][:1]
    cjk = [name for name in _CJK if name in installed][:1]
    defaults: Any = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    settings: dict[Any, Any] = dict(defaults) | {**_SETTINGS, "font.family": [*sans, "DejaVu Sans", *cjk]}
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


def label(name: object, most: int = 24) -> str:
    """Return a user's text, on one line and short enough for a figure."""
    text = printable(str(name))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def legend_name(name: str, look: Look, most: int = 24) -> str:
    """Return an algorithm's name for a figure, with a warning if its low power comes of sending nothing."""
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
    if engine := figure.get_layout_engine():  # once, where each file would do it twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    png = io.BytesIO()
    pdf = io.BytesIO()
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def _letters(text: str) -> int:
    return sum(1 if letter < "\u2e80" else 2 for letter in text)  # CJK is twice as wide
