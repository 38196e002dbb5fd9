"""The table that ends a pass: each algorithm by band of elevation, if one satellite serves all cells."""

import numpy as np
from rich.text import Text

from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.results.metrics import METRICS, Totals, evaluate
from sim.results.totals import BinnedTotals, cycle_totals
from sim.views.terminal import metric_text
from sim.views.terminal.text import number, table

_EDGES_DEG = (10, 25, 40, 55, 70)
_LABELS = ("below 10°", "10–25°", "25–40°", "40–55°", "55–70°", "70–90°", "no satellite")
_DECIMALS = {"power_w": 1, "saving_vs_full": 1, "outage": 2, "loss_ratio": 2, "delivered_mbps": 1}


class Bands:
    """The totals of a pass, for each algorithm and band of elevation."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._totals = BinnedTotals(len(setup.names), len(_LABELS))
        self._shown = metric_text.relevant(_DECIMALS, setup.users_idle)

    def add(self, log: Log) -> None:
        """Add the cycles of a log to their bands."""
        elevation_deg = log.shared["elevation_deg"].round(2)
        band = np.searchsorted(_EDGES_DEG, elevation_deg, "right") + np.isnan(elevation_deg)
        self._totals.add(cycle_totals(self._setup, log), band)

    def table(self) -> Text:
        """Return the table, with a row for each algorithm and each band that the pass has met."""
        totals = Totals(*(np.column_stack([field, field.sum(axis=1)]) for field in self._totals.totals))
        if self._setup.by_cell:
            return self._whole_run(Totals(*(field[:, -1] for field in totals)))
        values = evaluate(totals, self._shown)
        met = np.flatnonzero(totals.duration_us[0])
        bands = met if len(met) > 2 else met[:1]  # one band needs no total
        rows = []
        for algorithm, name in enumerate(self._setup.names):
            for band in bands:
                seconds = totals.duration_us[algorithm, band] / 1e6
                rows.append(
                    [
                        name if band == bands[0] else "",
                        (*_LABELS, "all")[band],
                        number(seconds, 0 if seconds >= 10 else 2, "s"),
                        *(_cell(metric, values[metric][algorithm, band]) for metric in self._shown),
                    ]
                )
        titles = [METRICS[name].title for name in self._shown]
        return table(["Algorithm", "Elevation", "Time", *titles], rows, texts=2)

    def _whole_run(self, totals: Totals) -> Text:
        """Return a row for each algorithm. A constellation's cells are at all elevations at once."""
        shown = ["satellites", *self._shown]
        values = evaluate(totals, shown)
        rows = [
            [
                name,
                *(
                    metric_text.cell(metric, values[metric][place], _DECIMALS.get(metric, 1))
                    for metric in shown
                ),
            ]
            for place, name in enumerate(self._setup.names)
        ]
        return table(["Algorithm", *(METRICS[name].title for name in shown)], rows)


def _cell(name: str, value: float) -> str:
    return metric_text.cell(name, value, _DECIMALS[name])
