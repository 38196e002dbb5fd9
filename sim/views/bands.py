"""The table that ends a pass: each algorithm by band of elevation."""

import numpy as np
from rich.text import Text

from sim.processes.log import Log
from sim.scenario import derived
from sim.setup import Setup
from sim.views.terminal import number, percent, table

_EDGES_DEG = (0, 10, 25, 40, 55, 70)
_LABELS = ("below 10°", "10–25°", "25–40°", "40–55°", "55–70°", "70–90°", "no satellite")
_SUMMED = ("power_w", "outage", "delivered_bits")


class Bands:
    def __init__(self, setup: Setup) -> None:
        self._scenario = setup.scenario
        self._shared = np.zeros((2, len(_LABELS)))  # cycles, and the power of full illumination
        self._sums = {name: np.zeros((len(_SUMMED), len(_LABELS))) for name in setup.names}

    def add(self, log: Log) -> None:
        elevation_deg, size = log.shared["elevation_deg"].round(2), len(_LABELS)
        band = np.where(
            np.isnan(elevation_deg), size - 1, np.searchsorted(_EDGES_DEG[1:], elevation_deg, "right")
        )
        full_w = derived.power_model(self._scenario).power_w(
            log.shared["occupied_beams"] * self._scenario.time.slots
        )
        self._shared += [np.bincount(band, weights, size) for weights in (None, full_w)]
        for name, columns in log.algorithms.items():
            self._sums[name] += [np.bincount(band, columns[key], size) for key in _SUMMED]

    def table(self) -> Text:
        rows = []
        for name, sums in self._sums.items():
            columns = np.vstack([self._shared, sums]).T
            bands = [(label, column) for label, column in zip(_LABELS, columns, strict=True) if column[0]]
            for place, (label, column) in enumerate(
                [*bands, ("all", columns.sum(axis=0))] if len(bands) > 1 else bands
            ):
                rows.append(["" if place else name, label, *self._cells(*column)])
        return table(
            ["Algorithm", "Elevation", "Time", "Power", "Saving", "Outage", "Throughput"], rows, texts=2
        )

    def _cells(self, cycles: float, full_w: float, power_w: float, outage: float, bits: float) -> list[str]:
        seconds = cycles * self._scenario.time.cycle_s
        return [
            number(seconds, 0 if seconds >= 10 else 2, "s"),
            number(power_w / cycles, 1, "W"),
            percent(1 - power_w / full_w if full_w else 0),
            percent(outage / cycles, 2),
            number(bits / seconds / 1e6, 1, "Mbit/s"),
        ]
