"""The figure of the footprints, from the satellite's highest to its lowest."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from beamhop.antenna.footprints import footprints_km, half_power_offsets, length_km
from sim.scenario import payload
from sim.views.report.chart import Chart
from sim.views.report.run import Run
from sim.views.report.style import INK, key_line, legend, panels

_BEAM, _CENTRAL = "#8b97a6", "#f0b429"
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
    offsets, reach_km = half_power_offsets(payload.pattern(run.scenario)), run.reach_km
    dot = float(np.clip(16 / len(run.places_km) ** 0.5, 0.7, 3))
    for axes, moment in zip(grid, moments, strict=True):
        shapes_km = footprints_km(run.states[moment], run.centres_km, offsets)
        width = 0.5 if len(shapes_km) < 100 else 0.2
        axes.add_collection(
            PolyCollection(list(shapes_km[1:]), facecolors="none", edgecolors=_BEAM, linewidths=width)
        )
        axes.fill(*shapes_km[0].T, facecolor=(_CENTRAL, 0.45), edgecolor=INK, linewidth=0.6, zorder=2)
        axes.plot(*run.places_km.T, "o", color=INK, markersize=dot, mew=0, rasterized=dot < 1)
        axes.set(xlim=(-reach_km, reach_km), ylim=(-reach_km, reach_km), aspect="equal")
        axes.set_title(f"At {elevation_deg[moment]:.0f}°: {length_km(shapes_km[0]):,.0f} km long")
        axes.grid(False)
        axes.spines[:].set_visible(True)
    figure.supxlabel("East (km)", size="medium")
    figure.supylabel("North (km)", size="medium")
    keys = [
        Patch(facecolor=(_CENTRAL, 0.45), edgecolor=INK, linewidth=0.6, label="central beam"),
        *[key_line("other beams", _BEAM)] * (len(run.centres_km) > 1),
        key_line("users", marker="o", linestyle="", markersize=2.5),
    ]
    legend(figure, keys)
    caption = (
        "Each beam's half-power contour, and the length of the central one. The beams stay aimed at the same "
        "places, so as the satellite sinks they stretch over each other's users, as far as its horizon."
    )
    return Chart("footprints", "Footprints", caption, figure)
