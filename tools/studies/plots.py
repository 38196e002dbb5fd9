"""Draw the manual's plots from its tables, so that no study has to run again."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamhop.arrays import Floats
from sim.views.report import style
from tools import ROOT

DOCS = ROOT / "docs"
_COLOURS = ("#666666", "#0072b2", "#d55e00", "#cc79a7", "#009e73")
_VARIANTS = (("-", "o"), ("--", "s"), (":", "^"))
_WIDTH_IN = 2 * style.COLUMN_IN


class Table(NamedTuple):
    """The text of a table. Its cells are by row, under the row's title."""

    corner: str
    columns: list[str]
    rows: dict[str, list[str]]


def draw(name: str, page: Path) -> None:
    """Write the plot of the page's part of this name to docs/images."""
    with style.styled():
        PLOTS[name](_read(name, page)).savefig(DOCS / "images" / f"{name}.png", dpi=160)


def _lines(
    tables: list[Table], axis: str = "Elevation, °", *, logarithmic: bool = False, one_scale: bool = False
) -> Figure:
    """Return a panel for each table and a line for each row. A title's first part sets its colour."""
    figure, grid = style.panels(
        len(tables),
        3 + 2 * (len(tables) > 3),
        2 if len(tables) > 3 else len(tables),
        _WIDTH_IN,
        sharey=one_scale,
    )
    looks: dict[str, dict[str, Any]] = {}
    seen: Counter[str] = Counter()
    for title in tables[0].rows:
        family = title.partition(", ")[0]
        line, marker = _VARIANTS[seen[family]]
        seen[family] += 1
        colour = _COLOURS[list(seen).index(family)]
        looks[title] = {"color": colour, "ls": line, "marker": marker, "mfc": "none"}
    for axes, table in zip(grid, tables, strict=True):
        values = [float(column.split()[0].rstrip("°")) for column in table.columns]
        for title, cells in table.rows.items():
            axes.errorbar(values, *_numbers(cells), **looks[title])
        axes.set(xlabel=axis, xticks=values, ylabel=textwrap.fill(table.corner, 30))
    if logarithmic:
        grid[0].set_yscale("log")
        grid[0].yaxis.set_major_formatter("{x:,g}")
    style.legend(figure, [style.key_line(title, look.pop("color"), **look) for title, look in looks.items()])
    return figure


def _bars(tables: list[Table], columns: tuple[int, ...], titles: tuple[str, ...] = ()) -> Figure:
    """Return a row of panels for each table, with a panel for each chosen column and a bar for each row."""
    height_in = sum(0.7 + 0.17 * len(table.rows) for table in tables)
    figure, grid = style.panels(len(tables) * len(columns), height_in, len(columns), _WIDTH_IN, sharey="row")
    for place, table in enumerate(tables):
        own = grid[place * len(columns) : (place + 1) * len(columns)]
        for axes, column in zip(own, columns, strict=True):
            _draw_bars(axes, table, column)
            axes.set_title(titles[place] if titles else "")
        own[0].invert_yaxis()
        own[0].set_ylabel(table.corner)
    return figure


def _draw_bars(axes: Axes, table: Table, column: int) -> None:
    means, widths = _numbers([cells[column] for cells in table.rows.values()])
    axes.barh(list(table.rows), means, 0.6, xerr=widths, color="#56b4e9", error_kw={"lw": 0.8})
    axes.set_xlabel(table.columns[column])
    axes.grid(visible=False, axis="y")


def _read(name: str, page: Path) -> list[Table]:
    part = page.read_text("utf-8").partition(f"<!-- {name} -->")[2].partition(f"<!-- /{name} -->")[0]
    tables = []
    for block in part.replace("`", "").strip().split("\n\n"):
        if block.startswith("|"):
            head, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines())
            tables.append(Table(head[0], head[1:], {title: cells for title, *cells in rows}))
    return tables


def _numbers(cells: list[str]) -> Floats:
    """Return the means and the half-widths of cells such as "1,915 ± 71". A missing half-width is NaN."""
    parts = (cell.replace(",", "").replace("−", "-").partition(" ± ") for cell in cells)
    return np.array([(float(mean), float(width or math.nan)) for mean, _, width in parts]).T


PLOTS: dict[str, Callable[[list[Table]], Figure]] = {
    "comparison": lambda tables: _bars(tables, (0, 1), ("At 55°", "At 25°")),
    "hopping": _lines,
    "altitudes": _lines,
    "steps": lambda tables: _lines(tables, logarithmic=True),
    "margin": lambda tables: _bars(tables, (0, 1, 2)),
    "handover": lambda tables: _bars(tables, (0, 1, 2)),
    "interference": lambda tables: _bars(tables, (1, 2, 3)),
    "rules": lambda tables: _bars(tables, (0, 2, 3)),
    "load": lambda tables: _lines(tables, "Offered load, Gbit/s"),
    "urgency": lambda tables: _bars(tables, (0, 1, 2)),
    "visits": lambda tables: _lines(tables, one_scale=True),
    "s_band": lambda tables: _lines(tables, "Period, ms"),
    "baselines": lambda tables: _bars(tables, (0, 1, 2)),
}
