"""The maps of a pass: the sky, the footprints, and a constellation's cells and satellites."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from beamhop.antenna.footprints import footprints_km, half_power_contour, length_km
from beamhop.arrays import Bools, Floats, Ints, ratio
from beamhop.errors import counted
from beamhop.geometry.cells import Cells
from sim.assembly import payload
from sim.scenario.schema import Scenario
from sim.views.fleet_map import EXCLUDED, NO_SATELLITE, PALETTE, Frame
from sim.views.report import style
from sim.views.report.quantities import distinct, duration, sentences, time_unit
from sim.views.report.run import Run, SavedService, even_bins, evenly
from sim.views.report.style import (
    GREY,
    INK,
    Chart,
    key_line,
    label,
    legend,
    legend_name,
    panels,
)

MOST_CONTOURS = 250  # more would be a grey blur
_SAMPLE_CONTOURS = 7
_MARGIN = 1.15
_REUSE_COLOURS = ("#e69f00", "#0072b2", "#009e73", "#cc79a7")  # Okabe and Ito's
_MOST_ARROWS = 40
_SHORTEST_ARROW = 0.06  # of the plot's width
_BEAM = "#8b97a6"
_CENTRAL = "#f0b429"
_TINT = 0.3  # the opacity of a cell
_SHARES = (1, 0.5, 0.2, 0)  # of the way from the lowest elevation to the highest; most happens low down
_COLOURS = np.array([*PALETTE, NO_SATELLITE])  # so that -1 is a cell without a satellite
MANY_CELLS = 500  # more take larger maps, and are a picture within the PDF
_UNCOVERED: dict[str, Any] = {"facecolor": (INK, 0.45), "edgecolor": "white", "linewidth": 0.15}
_MOST_NAMED = 45
_INSET = 0.04


class Paint(NamedTuple):
    """The groups into which the cells fall. A single group needs no colours, so it has none."""

    group_of_cell: Ints
    names: list[str]
    colours: list[str]


class GroundMap:
    """A square map that holds every cell and every user."""

    def __init__(self, scenario: Scenario, places_km: Floats) -> None:
        self.cells = payload.cells(scenario)
        self.contour = half_power_contour(payload.pattern(scenario))
        self.paint = _paint(self.cells, scenario.beams.reuse)
        self.central = int(np.hypot(*self.cells.centres_km.T).argmin())  # the beam nearest the site
        self.contoured = _contoured(self.cells, self.central)  # the central one is last, and so on top
        self.outlines_km = self.cells.outlines_km(12 if self.is_crowded else 120)  # for stretched cells
        if payload.is_ground_lattice(scenario):
            self.middle_km = np.zeros(2)
            cells_km = self.cells.covered_km
        else:
            edges_km = np.vstack([*self.outlines_km, places_km])
            self.middle_km = (edges_km.min(axis=0) + edges_km.max(axis=0)) / 2
            cells_km = float(abs(edges_km - self.middle_km).max())
        users_km = float(abs(places_km - self.middle_km).max())
        # This is half the map's side. A lone beam gets more room than its cell.
        self.reach_km = _MARGIN * max(cells_km, users_km, 1.5 * self.cells.spacing_km)

    @property
    def is_crowded(self) -> bool:
        """Whether only a few beams have their contours drawn, so that the cells stand for the rest."""
        return len(self.contoured) < len(self.cells)


def _paint(cells: Cells, reuse: int) -> Paint:
    """Return what colours each cell, in all the report's maps."""
    count = reuse if reuse > 1 else 0
    return Paint(cells.colours, [f"colour {colour}" for colour in range(count)], list(_REUSE_COLOURS[:count]))


def _contoured(cells: Cells, central: int) -> Ints:
    """Return all beams, or of too many a few that lie far apart."""
    if len(cells) <= MOST_CONTOURS:
        return np.append(np.delete(np.arange(len(cells)), central), central)
    chosen = [central]
    while len(chosen) < _SAMPLE_CONTOURS:
        distance_km = np.linalg.norm(cells.centres_km[:, None] - cells.centres_km[chosen], axis=2)
        chosen.append(int(distance_km.min(axis=1).argmax()))
    return np.array(chosen[::-1])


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
        name = label(run.satellite_names(np.array([first]))[0]) if run.has_names else "track"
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


def footprints(run: Run) -> Chart | None:
    """Return the figure, or None if no satellite was ever in view."""
    elevation_deg = run.elevation_deg[run.moments]
    if np.isnan(elevation_deg).all():
        return None
    lowest_deg, highest_deg = np.nanmin(elevation_deg), np.nanmax(elevation_deg)
    wanted_deg = [lowest_deg + share * (highest_deg - lowest_deg) for share in _SHARES]
    nearest = [np.nanargmin(abs(elevation_deg - each)) for each in wanted_deg]
    moments = list({round(elevation_deg[moment]): moment for moment in nearest}.values())
    height_in = 2.2 if len(moments) == 2 else 3.7
    figure, grid = panels(len(moments), height_in, min(len(moments), 2), sharex=True, sharey=True)
    ground = GroundMap(run.scenario, run.places_km)
    uncovered = run.uncovered_cells
    dot = float(np.clip(16 / len(run.places_km) ** 0.5, 0.7, 3))
    east_km, north_km = ground.middle_km[:, None] + [-ground.reach_km, ground.reach_km]
    for axes, moment in zip(grid, moments, strict=True):
        shapes_km = footprints_km(run.states[moment], run.centres_km[ground.contoured], ground.contour)
        _draw_beams(axes, ground, shapes_km)
        if len(uncovered):
            axes.add_collection(PolyCollection(list(ground.outlines_km[uncovered]), **_UNCOVERED))
        axes.plot(*run.places_km.T, "o", color=INK, markersize=dot, mew=0, rasterized=dot < 1)
        axes.set_title(f"At {elevation_deg[moment]:.0f}°: {length_km(shapes_km[-1]):,.0f} km long")
    style.frame_maps(figure, grid, east_km, north_km)
    keys = _footprint_keys(ground)
    legend(figure, [*keys, Patch(label="cell not covered", **_UNCOVERED)] if len(uncovered) else keys)
    return Chart("footprints", "Footprints", _footprint_caption(ground, len(moments)), figure)


def _draw_beams(axes: Axes, ground: GroundMap, shapes_km: Floats) -> None:
    """Draw the contours, over the cells where those have colours or stand for the beams."""
    paint = ground.paint
    colours = np.array(paint.colours or [_BEAM])[paint.group_of_cell]
    if paint.colours or ground.is_crowded:
        outlines_km = list(ground.outlines_km)
        tint = 2 * _TINT if ground.is_crowded else _TINT
        faces = [(colour, tint) for colour in colours.tolist()]
        axes.add_collection(
            PolyCollection(outlines_km, facecolors=faces, edgecolors="white", linewidths=0.15)
        )
    edges = INK if ground.is_crowded else colours[ground.contoured[:-1]].tolist()
    width = 0.5 if len(shapes_km) < 100 else 0.25
    axes.add_collection(
        PolyCollection(list(shapes_km[:-1]), facecolors="none", edgecolors=edges, linewidths=width)
    )
    axes.fill(*shapes_km[-1].T, zorder=2, **_central_look(ground))


def _central_look(ground: GroundMap) -> dict[str, Any]:
    if ground.paint.colours:  # a fill would pass for one of them
        return {"facecolor": "none", "edgecolor": INK, "linewidth": 1.0}
    return {"facecolor": (_CENTRAL, 0.45), "edgecolor": INK, "linewidth": 0.6}


def _footprint_keys(ground: GroundMap) -> list[Artist]:
    paint = ground.paint
    keys: list[Artist] = [Patch(label="central beam", **_central_look(ground))]
    for name, colour in zip(paint.names, paint.colours, strict=True):
        keys.append(Patch(facecolor=(colour, _TINT), edgecolor=colour, linewidth=0.5, label=name))
    if not paint.colours and ground.is_crowded:
        keys.append(Patch(facecolor=(_BEAM, 2 * _TINT), label="cells"))
    elif not paint.colours and len(ground.cells) > 1:
        keys.append(key_line("other beams", _BEAM))
    return [*keys, key_line("users", marker="o", linestyle="", markersize=2.5)]


def _footprint_caption(ground: GroundMap, moments: int) -> str:
    which = "Each beam's half-power contour"
    if ground.is_crowded:
        which = f"The {len(ground.cells):,} cells, the half-power contours of {len(ground.contoured)} beams"
    caption = f"{which}, and the length of the central one, which is nearest the site."
    if moments > 1:
        caption += (
            " The beams stay aimed at the same places, so as the satellite sinks they stretch over each"
            " other's users, as far as its horizon."
        )
    return caption + (" Only beams of one colour interfere." if ground.paint.colours else "")


def assignment_maps(run: Run, fleet: SavedService) -> Chart:
    """Return the maps of the cells in their satellites' colours, at up to four moments."""
    served = np.unique(fleet.moment_of_row)
    is_crowded = len(fleet.cells) > MANY_CELLS
    moments = served[evenly(len(served), 2 if is_crowded else 4)].tolist()
    columns = 1 if is_crowded else min(len(moments), 2)
    height_in = 0.7 + 2.7 / columns * math.ceil(len(moments) / columns)
    figure, grid = panels(len(moments), height_in, columns, sharex=True, sharey=True)
    frame = fleet.frame()
    outlines_km = list(fleet.cells.outlines_km())
    east_km, north_km = np.column_stack([frame.middle_km - frame.reach_km, frame.middle_km + frame.reach_km])
    excluded = run.excluded(run.moments[moments])
    for axes, moment, is_excluded in zip(grid, moments, excluded, strict=True):
        rows, satellite_of_cell = fleet.second(moment)
        colours = fleet.colours[rows]
        faces = np.where(is_excluded, EXCLUDED, _COLOURS[np.append(colours, -1)[satellite_of_cell]]).tolist()
        edges = "face" if is_crowded else "white"
        axes.add_collection(
            PolyCollection(outlines_km, facecolors=faces, edgecolors=edges, lw=0.15, rasterized=is_crowded)
        )
        _draw_satellites(axes, frame, fleet.places_km[rows], colours)
        axes.set_title(f"{run.time_s[run.moments[moment]]:,.0f} s: {counted(len(colours), 'satellite')}")
    style.frame_maps(figure, grid, east_km, north_km)
    legend(figure, _assignment_keys(run, fleet, frame, moments, excluded))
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


def _assignment_keys(
    run: Run, fleet: SavedService, frame: Frame, moments: list[int], excluded: Bools
) -> list[Artist]:
    keys: list[Artist] = [key_line("satellite", marker="D", linestyle="", markersize=3)]
    seconds = [fleet.second(moment) for moment in moments]
    if any((frame.pinned(fleet.places_km[second.rows], _INSET)[1] > 1).any() for second in seconds):
        keys.append(key_line("beyond the edge", marker="D", linestyle="", markersize=3, mfc="white"))
    if excluded.any():
        keys.append(Patch(color=EXCLUDED, label="excluded"))
    if (np.array([second.satellite_of_cell < 0 for second in seconds]) & ~excluded).any():
        name = "not covered" if "signalling" in run.selection.traits else "no satellite"
        keys.append(Patch(color=NO_SATELLITE, label=name))
    return keys


def satellite_powers(run: Run, fleet: SavedService) -> Chart:
    """Return a heat map of each satellite's power, for each algorithm or once if they agree."""
    numbers = list(fleet.names)
    kept = evenly(len(numbers), style.MOST_ROWS)
    maps = {name: _binned_w(fleet, name)[kept] for name in run.looks}
    looks = distinct(maps, run.looks)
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
        axes.set_title(legend_name(name, look), loc="left")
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
    caption = sentences(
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
