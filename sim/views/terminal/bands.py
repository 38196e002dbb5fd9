"""The table that ends a pass: each algorithm by band of elevation, if one satellite serves all cells."""

import numpy as np
from rich.text import Text

from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.results.metrics import METRICS, evaluate, shown_in
from sim.results.totals import Totals
from sim.views.terminal.text import metric_cell, number, table

_EDGES_DEG = (10, 25, 40, 55, 70)
_LABELS = ("below 10°", "10–25°", "25–40°", "40–55°", "55–70°", "70–90°", "no satellite")


class Bands:
    """The totals of a pass, for each algorithm and band of elevation."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._totals = Totals(setup, len(_LABELS))

    def add(self, log: Log) -> None:
        """Add the cycles of a log to their bands."""
        elevation_deg = log.conditions["elevation_deg"].round(2)
        self._totals.add(log, np.searchsorted(_EDGES_DEG, elevation_deg, "right") + np.isnan(elevation_deg))

    def table(self) -> Text:
        """Return the table, with a row for each algorithm and each band that the pass has met."""
        shown = shown_in("ending", self._setup.traits)
        titles = [METRICS[name].title for name in shown]
        by_band = self._totals.sums()
        whole = self._totals.sums(starts=np.zeros(1, np.int64))
        parts = [(_LABELS[band], by_band, band) for band in np.flatnonzero(by_band.cycles[0]).tolist()]
        has_bands = "constellation" not in self._setup.traits  # whose cells are at all elevations at once
        if not has_bands or len(parts) > 1:  # one band needs no total
            parts = [*parts * has_bands, ("all", whole, 0)]
        rows = []
        for algorithm, name in enumerate(self._setup.names):
            for place, (label, sums, band) in enumerate(parts):
                seconds = sums.duration_us[algorithm, band] / 1e6
                where = [label, number(seconds, 0 if seconds >= 10 else 2, "s")] if has_bands else []
                values = evaluate(sums, shown).items()
                cells = [metric_cell(metric, value[algorithm, band]) for metric, value in values]
                rows.append(["" if place else name, *where, *cells])
        where = ["Elevation", "Time"] if has_bands else []
        return table(["Algorithm", *where, *titles], rows, texts=1 + has_bands)
