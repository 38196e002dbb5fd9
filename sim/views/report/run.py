"""The tables of a pass, as the arrays that its figures share."""

from functools import cached_property

import numpy as np
import pandas as pd

from beamhop.arrays import Bools, Floats, Ints, ratio
from sim.assembly import payload
from sim.layout import STATE_COLUMNS
from sim.results.packed_shares import unpack_shares
from sim.results.reading import Results, unpack_patterns
from sim.views.report.ground_map import GroundMap
from sim.views.report.sweep import looks_of


def totals(results: Results) -> pd.DataFrame:
    """Return the summary of a pass with a row for each algorithm, under the names that a study uses."""
    table = pd.DataFrame(list(results.summary["algorithms"].values()), dtype=float)
    if "loss_ratio" not in table:  # version 0.1 did not save it
        table["loss_ratio"] = table["dropped_mbps"] / (table["dropped_mbps"] + table["delivered_mbps"])
    return table.assign(algorithm=list(results.summary["algorithms"]), power_w=table["mean_power_w"])


class Run:
    """The results of a pass of at least one cycle, arranged for plotting."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.scenario = results.scenario
        self.totals = totals(results)
        self.looks = looks_of(self.totals)
        self.cycles = self._by_algorithm(results.cycles)
        self.snapshots = self._by_algorithm(results.snapshots)
        self.users = self._by_algorithm(results.users)
        self.first = next(iter(self.looks))
        self.sky: pd.DataFrame = self.cycles[self.first]  # the satellite's columns are the same for all
        self.time_s = self.shared("time_s")
        self.elevation_deg = self.shared("elevation_deg")
        self.in_view: Bools = np.isfinite(self.elevation_deg)
        self.handovers: Ints = np.flatnonzero(self.sky["handover"])
        self.by_cell = self.scenario.orbit.serving == "cell"
        self.has_names = self.scenario.orbit.kind in ("elements", "walker")  # for its satellites
        self.centres_km = payload.cells(self.scenario).centres_km
        self.places_km: Floats = self.users[self.first][["east_km", "north_km"]].to_numpy(float)

    def _by_algorithm(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return {name: table[table["algorithm"] == name] for name in self.looks}

    def shared(self, column: str) -> Floats:
        """Return a column of the cycles that is the same for all algorithms, such as the elevation."""
        return self.sky[column].to_numpy(float)

    def series(self, algorithm: str, quantity: str) -> Floats:
        """Return an algorithm's value of a quantity in each cycle, in the results' unit."""
        if quantity == "delivered_mbps":
            return self.series(algorithm, "delivered_bits") / self.scenario.time.cycle_us
        if quantity == "loss_ratio":
            return ratio(self.series(algorithm, "dropped_bits"), self.weights(algorithm, quantity))
        return self.cycles[algorithm][quantity].to_numpy(float)

    def samples(self, quantity: str) -> dict[str, Floats]:
        """Return each algorithm's series of a quantity."""
        return {name: self.series(name, quantity) for name in self.looks}

    def weights(self, algorithm: str, quantity: str) -> Floats:
        """Return what each cycle counts for in a mean, so that a ratio is pooled over its bits."""
        if quantity == "loss_ratio":
            return self.series(algorithm, "dropped_bits") + self.series(algorithm, "delivered_bits")
        if quantity == "mean_delay_ms":
            return self.series(algorithm, "delivered_bits")
        return np.ones(len(self.time_s))

    def by_moment(self, algorithm: str, column: str) -> Floats:
        """Return a column of the snapshots, as (moment, user)."""
        return self.snapshots[algorithm][column].to_numpy(float).reshape(-1, len(self.places_km))

    def patterns(self, algorithm: str, cycles: Ints) -> Bools:
        """Return the illumination patterns of these cycles, as (cycle, beam, slot).

        All of a long run's at once could fill the memory.
        """
        return unpack_patterns(self.cycles[algorithm]["pattern"].iloc[cycles], self.scenario)

    def shares(self, algorithm: str, cycles: Ints) -> Floats:
        """Return the shares of power in these cycles as (cycle, beam, slot), for one of `setting_shares`."""
        cells = self.cycles[algorithm]["shares"].iloc[cycles].tolist()
        return unpack_shares(cells, self.patterns(algorithm, cycles), by_subband=False).astype(np.float64)

    @cached_property
    def setting_shares(self) -> list[str]:
        """The algorithms that did more than switch beams, in any cycle."""
        return [name for name, rows in self.cycles.items() if any(rows.get("shares", ()))]

    @cached_property
    def moments(self) -> Ints:
        """The cycles that have a snapshot."""
        return self.by_moment(self.first, "cycle")[:, 0].astype(np.int64)

    @cached_property
    def states(self) -> Floats:
        """The satellite's position and velocity, as (moment, 6). They are NaN in a gap in coverage."""
        return np.column_stack([self.by_moment(self.first, column)[:, 0] for column in STATE_COLUMNS])

    @cached_property
    def service_intervals(self) -> list[slice]:
        """The cycles of each service interval, in which one satellite serves without a gap."""
        changes = np.flatnonzero(np.diff(self.in_view)) + 1
        edges = np.unique([0, *changes, *self.handovers, len(self.time_s)])
        spans = map(slice, edges[:-1], edges[1:])
        return [span for span in spans if self.in_view[span.start]]

    @cached_property
    def ground(self) -> GroundMap:
        """The map of the cells and the users."""
        return GroundMap(self.scenario, self.places_km)
