"""Maps of what each cell meets over a run: the rain, and the exclusion about the geostationary arc."""

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from beamhop.arrays import Floats
from beamhop.errors import counted
from sim.assembly import payload
from sim.views.fleet_map import frame_about
from sim.views.report import style
from sim.views.report.maps import MANY_CELLS
from sim.views.report.quantities import Quantity, in_words, varies
from sim.views.report.run import Run
from sim.views.report.style import Chart

UNTOUCHED = "#dcdfe3"  # a cell that is dry, or never excluded
RAIN_COLOURS = colormaps["YlGnBu"](np.linspace(0.42, 1, 64))
_EXCLUSION_COLOURS = colormaps["YlOrRd"](np.linspace(0.25, 1, 64))
_MARGIN = 0.03
_MAP_WIDTH_IN = 2.15
_FLATTEST = 0.45  # of a map's height over its width, so that the colour bar has room for its label
_TALLEST = 1.5


def rain_map(run: Run) -> Chart | None:
    """Return the map of the rain, or None unless the run has rain of its own."""
    rain_db = run.by_beam("rain_db")
    if np.isnan(rain_db).all():
        return None
    if not rain_db.any():
        return Chart("rain", "Rain", "It rains on no cell in this run.", None)
    if not varies([rain_db]):
        note = in_words(Quantity("The rain's mean loss at 45°", "dB"), [rain_db], "in every cell")
        return Chart("rain", "Rain", note, None)
    caption = (
        f"It rains on {np.count_nonzero(rain_db):,} of {counted(len(rain_db), 'cell')}. The loss is the mean "
        "over the run, of the rain alone and on a path at 45°; a lower path loses more."
    )
    return Chart("rain", "Rain", caption, _map(run, rain_db, "Rain's loss at 45° (dB)", RAIN_COLOURS, "dry"))


def exclusion_map(run: Run) -> Chart | None:
    """Return the map of the cells that the exclusion leaves unserved, or None if there is no exclusion."""
    if not (angle_deg := run.scenario.orbit.gso_exclusion_deg):
        return None
    title = "Unserved for the geostationary arc"
    lead = f"The exclusion of {angle_deg:g}° about the geostationary arc leaves"
    percent = 100 * run.by_beam("excluded_share")
    if not percent.any():
        return Chart("exclusion", title, f"{lead} no cell without a satellite.", None)
    caption = (
        f"{lead} {np.count_nonzero(percent):,} of {counted(len(percent), 'cell')} without a satellite at "
        f"some time, and {percent.mean():.3g} % of them on average. Time in which the mask alone would leave "
        "a cell none does not count."
    )
    figure = _map(run, percent, "Time excluded (%)", _EXCLUSION_COLOURS, "never excluded")
    return Chart("exclusion", title, caption, figure)


def _map(run: Run, values: Floats, label: str, colours: Floats, zero: str) -> Figure:
    """Return the cells in the colours of their values. Those with 0 are grey, and have their own name."""
    cells = payload.cells(run.scenario)
    middle_km, reach_km = frame_about(cells, _MARGIN)
    shape = float(np.clip(reach_km[1] / reach_km[0], _FLATTEST, _TALLEST))
    reach_km = max(reach_km[0], reach_km[1] / shape) * np.array([1, shape])
    figure, (axes,) = style.panels(1, 0.75 + _MAP_WIDTH_IN * shape)
    is_crowded = len(cells) > MANY_CELLS
    shapes = PolyCollection(
        list(cells.outlines_km()),
        array=np.ma.masked_equal(values, 0),
        cmap=ListedColormap(colours).with_extremes(bad=UNTOUCHED),
        norm=Normalize(0, values.max()),
        edgecolors="face" if is_crowded else "white",
        linewidths=0.15,
        rasterized=is_crowded,
    )
    axes.add_collection(shapes, autolim=False)
    style.frame_maps(figure, [axes], *np.column_stack([middle_km - reach_km, middle_km + reach_km]))
    figure.colorbar(shapes, ax=axes, label=label, aspect=25 * shape, pad=0.03)
    if not values.all():
        style.legend(figure, [Patch(color=UNTOUCHED, label=zero)])
    return figure
