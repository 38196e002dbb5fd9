"""One realisation's metrics by band of elevation and by step of time."""

import numpy as np

from beamhop.arrays import Floats, ratio
from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.results import metrics
from sim.results.totals import BinnedTotals

BAND_DEG = 5
BANDS = 90 // BAND_DEG
COLUMNS = (*metrics.EVOLVING, "elevation_deg", "duration_us")


def steps(setup: Setup) -> int:
    """Return the number of steps of time. The last may be shorter than the others."""
    return -(-setup.cycles // setup.step_cycles)


class Evolution:
    """One realisation's totals in bins: the bands of elevation from the horizon up, then steps of time."""

    def __init__(self, setup: Setup) -> None:
        self._step_cycles = setup.step_cycles
        self._cycle_us = setup.scenario.time.cycle_us
        self._totals = BinnedTotals(len(setup.names), BANDS + steps(setup))
        self._degree_us = np.zeros(BANDS + steps(setup))

    def add(self, log: Log, cycles: Floats) -> None:
        """Count a log, given its `cycle_totals`. A gap in coverage is in no band."""
        covered = np.isfinite(log.shared["elevation_deg"])
        elevation_deg = log.shared["elevation_deg"][covered]
        # A pass starts on its mask, which rounding must not turn into a cycle in the band below.
        band = np.clip(elevation_deg.round(2) // BAND_DEG, 0, BANDS - 1).astype(np.int64)
        step = BANDS + log.shared["cycle"] // self._step_cycles
        self._totals.add(cycles[:, covered], band)
        self._totals.add(cycles, step)
        np.add.at(self._degree_us, step[covered], elevation_deg * self._cycle_us)

    def values(self) -> Floats:
        """Return (algorithm, bin, `COLUMNS`). The metrics are NaN in a bin that the run never met."""
        totals = self._totals.totals
        columns = metrics.evaluate(totals, metrics.EVOLVING)
        columns["elevation_deg"] = ratio(self._degree_us, totals.covered_us)
        columns["duration_us"] = totals.duration_us
        return np.stack([columns[name] for name in COLUMNS], axis=-1)
