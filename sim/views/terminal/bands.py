"""The table that ends a pass: each algorithm by band of elevation, if one satellite serves all cells."""

import numpy as np
from rich.text import Text

from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.results.metrics import evaluate, shown_in
from sim.results.totals import Totals
from sim.views.terminal.text import is_headed_by_unit, metric_cell, metric_heading, number, table

_EDGES_DEG = (10, 25, 40, 55, 70)
_BANDS = len(_EDGES_DEG) + 2  # the last is for the gaps in coverage


class Bands:
    """The totals of a pass, for each algorithm and band of elevation."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._totals = Totals(setup, _BANDS)
        self._lowest_deg = np.full(_BANDS, np.nan)
        self._highest_deg = np.full(_BANDS, np.nan)

    def add(self, log: Log) -> None:
        """Add the cycles of a log to their bands."""
        elevation_deg = log.conditions["elevation_deg"].round(2)
        bands = np.searchsorted(_EDGES_DEG, elevation_deg, "right") + np.isnan(elevation_deg)
        self._totals.add(log, bands)
        np.fmin.at(self._lowest_deg, bands, elevation_deg)
        np.fmax.at(self._highest_deg, bands, elevation_deg)

    def table(self) -> Text:
        """Return the table, with a row for each algorithm and each band that the pass has met."""
        shown = shown_in("ending", self._setup.traits)
        titles = [metric_heading(name) for name in shown]
        by_band = self._totals.sums()
        whole = self._totals.sums(starts=np.zeros(1, np.int64))
        parts = [(self._label(band), by_band, band) for band in np.flatnonzero(by_band.cycles[0]).tolist()]
        has_bands = "constellation" not in self._setup.traits  # whose cells are at all elevations at once
        if not has_bands or len(parts) > 1:  # one band needs no total
            parts = [*parts * has_bands, ("all", whole, 0)]
        rows = []
        for algorithm, name in enumerate(self._setup.names):
            for place, (label, sums, band) in enumerate(parts):
                seconds = sums.duration_us[algorithm, band] / 1e6
                where = [label, number(seconds, 0 if seconds >= 10 else 2, "s")] if has_bands else []
                values = evaluate(sums, shown).items()
                cells = [
                    metric_cell(metric, value[algorithm, band], with_unit=not is_headed_by_unit(metric))
                    for metric, value in values
                ]
                rows.append(["" if place else name, *where, *cells])
        where = ["Elevation", "Time"] if has_bands else []
        return table(["Algorithm", *where, *titles], rows, texts=1 + has_bands)

    def _label(self, band: int) -> str:
        """Return the elevations that the pass has met within a band."""
        if np.isnan(self._lowest_deg[band]):
            return "no satellite"
        return (
            "–".join(dict.fromkeys(f"{ends[band]:.0f}" for ends in (self._lowest_deg, self._highest_deg)))
            + "°"
        )
