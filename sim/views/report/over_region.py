"""The figures of a constellation: whose each cell is, and what each satellite draws."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from beamhop.arrays import Floats, Ints, ratio
from beamhop.errors import counted
from sim.views.fleet_map import NO_SATELLITE, PALETTE, Frame
from sim.views.report import marks, selection
from sim.views.report.chart import Chart
from sim.views.report.fleet import SavedService
from sim.views.report.quantities import duration, time_unit
from sim.views.report.run import Run
from sim.views.report.style import ALL_ALGORITHMS, INK, key_line, label, legend, legend_name, panels
from sim.views.report.thinning import even_bins, evenly

_COLOURS = np.array([*PALETTE, NO_SATELLITE])  # so that -1 is a cell without a satellite
_MANY_CELLS = 500  # more take larger maps, and are a picture within the PDF
_MOST_NAMED = 45
_MOST_ROWS = 250  # more would fall between the pixels
_INSET = 0.04


def assignment_maps(run: Run, fleet: SavedService) -> Chart:
    """Return the maps of the cells in their satellites' colours, at up to four moments."""
    served = np.unique(fleet.moment_of_row)
    is_crowded = len(fleet.cells) > _MANY_CELLS
    moments = served[evenly(len(served), 2 if is_crowded else 4)].tolist()
    columns = 1 if is_crowded else min(len(moments), 2)
    height_in = 0.7 + 2.7 / columns * math.ceil(len(moments) / columns)
    figure, grid = panels(len(moments), height_in, columns, sharex=True, sharey=True)
    frame = fleet.frame()
    outlines_km = list(fleet.cells.outlines_km())
    east_km, north_km = np.column_stack([frame.middle_km - frame.reach_km, frame.middle_km + frame.reach_km])
    for axes, moment in zip(grid, moments, strict=True):
        rows, satellite_of_cell = fleet.second(moment)
        colours = fleet.colours[rows]
        faces = _COLOURS[np.append(colours, -1)[satellite_of_cell]].tolist()
        edges = "face" if is_crowded else "white"
        axes.add_collection(
            PolyCollection(outlines_km, facecolors=faces, edgecolors=edges, lw=0.15, rasterized=is_crowded)
        )
        _draw_satellites(axes, frame, fleet.places_km[rows], colours)
        axes.set_title(f"{run.time_s[run.moments[moment]]:,.0f} s: {counted(len(colours), 'satellite')}")
    marks.frame_maps(figure, grid, east_km, north_km)
    legend(figure, _keys(fleet, frame, moments))
    caption = (
        "Each cell has the colour of its satellite, which is drawn over the point below it. "
        "A satellite keeps its colour while it serves, and a later one may take it."
    )
    return Chart("assignment", "Cells and their satellites", caption, figure)


def _draw_satellites(axes: Axes, frame: Frame, places_km: Floats, colours: Ints) -> None:
    pinned_km, beyond = frame.pinned(places_km, _INSET)
    own = _COLOURS[colours]
    faces = np.where(beyond > 1, "white", own).tolist()
    edges = np.where(beyond > 1, own, INK).tolist()
    widths = np.where(beyond > 1, 0.9, 0.5).tolist()
    east_km, north_km = pinned_km.T
    axes.scatter(east_km, north_km, s=9, marker="D", c=faces, edgecolors=edges, linewidths=widths)


def _keys(fleet: SavedService, frame: Frame, moments: list[int]) -> list[Artist]:
    keys: list[Artist] = [key_line("satellite", marker="D", linestyle="", markersize=3)]
    seconds = [fleet.second(moment) for moment in moments]
    if any((frame.pinned(fleet.places_km[second.rows], _INSET)[1] > 1).any() for second in seconds):
        keys.append(key_line("beyond the edge", marker="D", linestyle="", markersize=3, mfc="white"))
    if any((second.satellite_of_cell < 0).any() for second in seconds):
        keys.append(Patch(color=NO_SATELLITE, label="no satellite"))
    return keys


def satellite_powers(run: Run, fleet: SavedService) -> Chart:
    """Return a heat map of each satellite's power, for each algorithm or once if they agree."""
    numbers = list(fleet.names)
    kept = evenly(len(numbers), _MOST_ROWS)
    maps = {name: _binned_w(fleet, name)[kept] for name in run.looks}
    looks = selection.distinct(maps, run.looks)
    columns = min(len(looks), 2)
    rows = math.ceil(len(looks) / columns)
    is_named = run.has_names and len(numbers) <= _MOST_NAMED and rows == 1
    height_in = max(1.1 + 0.085 * len(numbers), 2.2) if is_named else 1.6 + 1.5 * rows
    figure, grid = panels(len(looks), height_in, columns, sharex=True, sharey=True)
    step_s = max(run.scenario.time.cycle_s, 1)  # from one moment to the next
    end_s = fleet.seconds * step_s
    unit, unit_s = time_unit(end_s)
    top_w = max(np.nanmax(each) for each in maps.values()) or 1
    for axes, (name, look) in zip(grid, looks.items(), strict=True):
        extent = (0, end_s / unit_s, len(kept) - 0.5, -0.5)
        image = axes.imshow(
            maps[name],
            colormaps["viridis"],
            vmin=0,
            vmax=top_w,
            extent=extent,
            aspect="auto",
            interpolation="nearest",
        )
        axes.set_title("all algorithms" if look == ALL_ALGORITHMS else legend_name(name, look), loc="left")
        axes.grid(False)
        if is_named:
            axes.set_yticks(kept, [label(name, 20) for name in fleet.names.values()], size=5.5)
        else:
            ticks = evenly(len(kept), 5)
            axes.set_yticks(ticks, [str(numbers[row]) for row in kept[ticks]])
        axes.xaxis.set_major_locator(MaxNLocator(6 // columns, steps=[1, 2, 5, 10]))
    grid[0].set_xlim(0, min(end_s, len(run.time_s) * run.scenario.time.cycle_s) / unit_s)
    figure.supxlabel(f"Time ({unit})", size="medium")
    if not is_named:
        figure.supylabel("Satellite's number", size="medium")
    figure.colorbar(image, ax=grid, label="Power (W)", aspect=11 * height_in, pad=0.03)
    caption = selection.sentences(
        f"The {counted(len(numbers), 'satellite')} that served, in the order of coming into service.",
        f"Means over {duration(end_s / maps[run.first].shape[1])}. White is out of service.",
        f"{len(kept)} of them are drawn; service.parquet has all." if len(kept) < len(numbers) else "",
    )
    return Chart("satellite_power", "Each satellite's power", caption, figure)


def _binned_w(fleet: SavedService, algorithm: str) -> Floats:
    """Return each satellite's mean power while it serves, as (number, bin of time)."""
    bins = even_bins(fleet.seconds)
    energy_j, service_s = np.zeros((2, len(fleet.names), bins[-1] + 1))
    places = (fleet.numbers, bins[fleet.moment_of_row])
    np.add.at(energy_j, places, fleet.power_w[algorithm] * fleet.duration_s)
    np.add.at(service_s, places, fleet.duration_s)
    return ratio(energy_j, service_s)
