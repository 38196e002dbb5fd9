"""Signalling: a sweep that visits the cells in turn, takes a share of every cycle and carries no data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints


class Sweep(NamedTuple):
    """What the sweep takes while the same satellites have the same cells. The lists follow the satellites."""

    time_share: float  # of every cycle; all satellites keep to that of the one which needs most
    mean_beams: list[float]  # that it illuminates, over all the time
    most_beams: list[int]  # that it illuminates at once


@dataclass(frozen=True)
class Signalling:
    """Every covered cell is visited at full power for `dwell_ms`, once in each `period_ms`."""

    period_ms: float
    dwell_ms: float
    max_time_share: float
    max_lit: int | None  # the beams that sweep; with no limit, the fewest that cover all cells

    @property
    def visits(self) -> int:
        """The visits that one beam can make in a period."""
        return math.floor(self.max_time_share * self.period_ms / self.dwell_ms + 1e-9)

    def most_time_share(self, cells: int) -> float:
        """Return the most of the time that the sweep takes, if a satellite has up to so many cells."""
        return min(self.visits, math.ceil(cells / (self.max_lit or 1))) * self.dwell_ms / self.period_ms

    def sweep(self, satellite_of_cell: Ints, satellites: int, demand_mbps: Floats) -> tuple[Bools, Sweep]:
        """Return whether each cell is covered, and the sweep. The cells with most demand come first."""
        duty = self.dwell_ms / self.period_ms
        by_demand = np.argsort(-demand_mbps, kind="stable")
        is_covered = np.zeros(len(satellite_of_cell), dtype=bool)
        mean_beams = []
        most_beams = []
        rounds = 0
        for satellite in range(satellites):
            cells = by_demand[satellite_of_cell[by_demand] == satellite]
            beams = self.max_lit or max(math.ceil(len(cells) / self.visits), 1)
            covered = cells[: beams * self.visits]
            is_covered[covered] = True
            rounds = max(rounds, math.ceil(len(covered) / beams))
            mean_beams.append(len(covered) * duty)
            most_beams.append(min(beams, len(covered)))
        return is_covered, Sweep(rounds * duty, mean_beams, most_beams)
