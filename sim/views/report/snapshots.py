"""What the report takes from snapshots.parquet, which may be too long to hold."""

from collections.abc import Iterable

import numpy as np

from beamhop.arrays import Columns, Floats, Ints
from sim.layout import STATE_COLUMNS
from sim.results.reading import Results, batches

_STEPS_PER_DB = 100
_REACH_DB = 200
_STEPS = 2 * _REACH_DB * _STEPS_PER_DB + 1
_READINGS = ("dropped_bits", "queued_bits", "delivered_bits", "sinr_db")


class Snapshots:
    """The moments of a pass that have a snapshot, and a histogram of each algorithm's SINR."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._algorithms = list(results.summary["algorithms"])
        self._sinr_counts = {name: np.zeros(_STEPS, np.int64) for name in self._algorithms}
        moments = []
        states = []
        for name, rows in batches(results, "snapshots", ("user", "sinr_db", *STATE_COLUMNS)):
            sinr_db = rows["sinr_db"][np.isfinite(rows["sinr_db"])].clip(-_REACH_DB, _REACH_DB)
            steps = np.rint((sinr_db + _REACH_DB) * _STEPS_PER_DB).astype(np.int64)
            self._sinr_counts[name] += np.bincount(steps, minlength=_STEPS)
            if name == self._algorithms[0]:
                once = rows["user"] == 0
                moments.append(rows["cycle"][once])
                states.append(np.column_stack([rows[column][once] for column in STATE_COLUMNS]))
        self.moments: Ints = np.concatenate(moments)  # their cycles
        self.states: Floats = np.concatenate(states)  # of the satellite; NaN in a gap in coverage

    def sinr_samples(self, algorithm: str) -> int:
        """Return how many values of the SINR an algorithm has."""
        return int(self._sinr_counts[algorithm].sum())

    def sinr_db(self, algorithms: Iterable[str], most: int) -> Floats:
        """Return these algorithms' SINRs in order, to 0.01 dB: all, or `most` at evenly spaced ranks."""
        so_far = np.sum([self._sinr_counts[name] for name in algorithms], axis=0).cumsum()
        ranks = np.linspace(1, so_far[-1], min(so_far[-1], most)).round()
        return np.searchsorted(so_far, ranks) / _STEPS_PER_DB - _REACH_DB

    def readings(self, moments: Ints, users: Ints) -> dict[str, Columns]:
        """Return each algorithm's bits and SINRs as (moment, user). Both must be in ascending order."""
        cycles = self.moments[moments]
        found: dict[str, Columns] = {
            name: {column: np.full((len(moments), len(users)), np.nan) for column in _READINGS}
            for name in self._algorithms
        }
        for name, rows in batches(self._results, "snapshots", ("user", *_READINGS)):
            kept = np.isin(rows["cycle"], cycles) & np.isin(rows["user"], users)
            places = np.searchsorted(cycles, rows["cycle"][kept]), np.searchsorted(users, rows["user"][kept])
            for column, values in found[name].items():
                values[places] = rows[column][kept]
        return found
