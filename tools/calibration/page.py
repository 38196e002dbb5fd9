"""The table and the figure of docs/validation.md. Both take each case's users, by its number."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sim.views.report.style import COLUMN_IN, INK, key_line, legend, panels
from tools.calibration.cases import CASES, PERCENTILES
from tools.calibration.drops import QUANTITIES, differences_db, percentiles_db, standard_error_db

_REUSE_COLOURS = {1: "#0072b2", 3: "#d55e00", 4: "#009e73"}
_CURVE_PERCENT = np.linspace(0.2, 99.8, 250)


def table(found: Mapping[int, pd.DataFrame]) -> Iterator[str]:
    """Yield the lines of the table, after a summary."""
    largest_db = {number: abs(differences_db(CASES[number], users)).max() for number, users in found.items()}
    worst = max(largest_db, key=lambda number: largest_db[number])
    error_db = max(map(standard_error_db, found.values()))
    yield (
        f"The largest of the {len(found) * len(QUANTITIES) * len(PERCENTILES)} differences is "
        f"**{largest_db[worst]:.2f} dB**, in case {worst}. A case has {found[worst]['drop'].nunique()} drops "
        f"and about {round(len(found[worst]), -3):,} users that count,"
    )
    yield f"and no percentile has a standard error over {error_db:.2f} dB."
    yield "Each cell gives the 5, 50 and 95 % points in dB, with 3GPP's below ours."
    yield ""
    yield f"| Case | Satellite | Colours | {' | '.join(QUANTITIES.values())} | Largest difference |"
    yield "|--:|---|--:|--:|--:|--:|--:|"
    for number, users in found.items():
        case = CASES[number]
        cells = " | ".join(
            "<br>".join(" / ".join(f"{db:.1f}" for db in points) for points in (ours, getattr(case, name)))
            for name, ours in zip(QUANTITIES, percentiles_db(users), strict=True)
        ).replace("-", "−")
        satellite = f"{case.satellite.name}, {case.satellite.band.name}"
        yield f"| {number} | {satellite} | {case.reuse} | {cells} | {largest_db[number]:.2f} |"


def distributions(found: Mapping[int, pd.DataFrame]) -> Figure:
    """Return the distributions, with a row for each satellite and 3GPP's percentiles as circles."""
    satellites = list(dict.fromkeys(CASES[number].satellite for number in found))
    columns = len(QUANTITIES)
    figure, grid = panels(
        len(satellites) * columns, 1.35 * len(satellites), columns, 2 * COLUMN_IN, sharey=True
    )
    for number, users in found.items():
        case = CASES[number]
        first = satellites.index(case.satellite) * columns
        colour = _REUSE_COLOURS[case.reuse]
        grid[first].set_ylabel(f"{case.satellite.name}, {case.satellite.band.name}\nUsers below (%)")
        for axes, name in zip(grid[first : first + columns], QUANTITIES, strict=True):
            axes.plot(np.percentile(users[name], _CURVE_PERCENT), _CURVE_PERCENT, color=colour)
            axes.plot(getattr(case, name), PERCENTILES, "o", color=colour, fillstyle="none", markersize=5)
    for axes, title in zip(grid[-columns:], QUANTITIES.values(), strict=True):
        axes.set_xlabel(f"{title} (dB)")
    entries = [key_line(f"Reuse {reuse}", colour) for reuse, colour in _REUSE_COLOURS.items()]
    legend(figure, [*entries, key_line("3GPP", INK, marker="o", fillstyle="none", linestyle="none")])
    return figure
