"""Each satellite's time in service, energy and bits."""

import numpy as np

from beamhop.arrays import Columns, Floats
from sim.assembly.setup import Setup
from sim.engine.log import Log

_SUMS = ("service_s", "cell_s", "energy_j", "delivered_bits")
_NOBODY = ("", "")


class SatelliteTotals:
    """Adds up the logs of one run, with the satellites in the order in which they came into service."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._sums: dict[tuple[str, str], Floats] = {}  # by identity and name: (algorithm, sum)

    def add(self, log: Log) -> None:
        """Count the next cycles."""
        for service in log.service:
            tracks = service.assignment.tracks
            duration_s = (service.rows.stop - service.rows.start) * self._setup.scenario.time.cycle_s
            cells = np.bincount(service.assignment.satellite_of_cell + 1, minlength=len(tracks) + 1)[1:]
            keys = [(track.identity, track.name) for track in tracks]
            if not tracks and not self._setup.by_cell:  # the site's fixed power goes on through a gap
                keys = [_NOBODY]
                cells = np.zeros(1, np.int64)
            for satellite, key in enumerate(keys):
                sums = self._sums.setdefault(key, np.zeros((len(log.algorithms), len(_SUMS))))
                for own, name in zip(sums, log.algorithms, strict=True):
                    energy_j = service.energy_j[name][satellite]
                    bits = service.delivered_bits[name][satellite]
                    own += (duration_s, duration_s * cells[satellite], energy_j, bits)

    def columns(self) -> list[Columns]:
        """Return each algorithm's rows of satellites.parquet."""
        names = self._setup.names
        table = np.array(list(self._sums.values())).reshape(len(self._sums), len(names), len(_SUMS))
        pieces = []
        for place, name in enumerate(names):
            sums = dict(zip(_SUMS, table[:, place].T, strict=True))
            pieces.append(
                {
                    "algorithm": np.full(len(table), name),
                    "satellite": np.array([own for _, own in self._sums], dtype=object),
                    "number": np.arange(len(table)),
                    "service_s": sums["service_s"],
                    "mean_cells": sums["cell_s"] / sums["service_s"],
                    "energy_j": sums["energy_j"],
                    "delivered_bits": sums["delivered_bits"],
                }
            )
        return pieces
