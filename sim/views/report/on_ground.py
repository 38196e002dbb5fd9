"""The figure of the footprints, from the satellite's highest to its lowest."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from beamhop.antenna.footprints import footprints_km, length_km
from beamhop.arrays import Floats
from sim.views.report import marks
from sim.views.report.chart import Chart
from sim.views.report.ground_map import GroundMap
from sim.views.report.run import Run
from sim.views.report.style import INK, key_line, legend, panels

_BEAM = "#8b97a6"
_CENTRAL = "#f0b429"
_TINT = 0.3  # the opacity of a cell
_SHARES = (1, 0.5, 0.2, 0)  # of the way from the lowest elevation to the highest; most happens low down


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
    ground = run.ground
    dot = float(np.clip(16 / len(run.places_km) ** 0.5, 0.7, 3))
    east_km, north_km = ground.middle_km[:, None] + [-ground.reach_km, ground.reach_km]
    for axes, moment in zip(grid, moments, strict=True):
        shapes_km = footprints_km(run.states[moment], run.centres_km[ground.contoured], ground.contour)
        _draw_beams(axes, ground, shapes_km)
        axes.plot(*run.places_km.T, "o", color=INK, markersize=dot, mew=0, rasterized=dot < 1)
        axes.set_title(f"At {elevation_deg[moment]:.0f}°: {length_km(shapes_km[-1]):,.0f} km long")
    marks.frame_maps(figure, grid, east_km, north_km)
    legend(figure, _keys(ground))
    return Chart("footprints", "Footprints", _caption(ground, len(moments)), figure)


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


def _keys(ground: GroundMap) -> list[Artist]:
    paint = ground.paint
    keys: list[Artist] = [Patch(label="central beam", **_central_look(ground))]
    for name, colour in zip(paint.names, paint.colours, strict=True):
        keys.append(Patch(facecolor=(colour, _TINT), edgecolor=colour, linewidth=0.5, label=name))
    if not paint.colours and ground.is_crowded:
        keys.append(Patch(facecolor=(_BEAM, 2 * _TINT), label="cells"))
    elif not paint.colours and len(ground.cells) > 1:
        keys.append(key_line("other beams", _BEAM))
    return [*keys, key_line("users", marker="o", linestyle="", markersize=2.5)]


def _caption(ground: GroundMap, moments: int) -> str:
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
