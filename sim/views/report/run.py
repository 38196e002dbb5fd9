"""The tables of a pass, as the arrays that its figures, maps and slider share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Bools, Floats, Ints, ratio
from sim.assembly import payload
from sim.layout import STATE_COLUMNS
from sim.results.packed_shares import unpack_shares
from sim.results.reading import Results, unpack_patterns
from sim.views.fleet_map import Colouring, Frame, frame_about
from sim.views.report.sweep import looks_of

MOST_BINS = 300  # three pixels each in a column, so that the band of one bin still shows
_LEAST_MARGIN = 0.03
_MOST_MARGIN = 0.15  # of the region's longer side; more would shrink the cells for the satellites' sake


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


class Thinned(NamedTuple):
    """Each bin's mean, least and greatest value. They are NaN for a bin that holds no number."""

    mean: Floats
    least: Floats
    greatest: Floats


def even_bins(count: int, most: int = MOST_BINS) -> Ints:
    """Return the bin of each of `count` consecutive values. Sizes differ by one at most."""
    return np.arange(count) * min(count, most) // max(count, 1)


def thinned(values: Floats, bins: Ints, size: int = 0, weights: Floats | None = None) -> Thinned:
    """Return each bin's mean and extremes. `size` is the number of bins, where the last may be empty."""
    size = max(size, bins.max(initial=-1) + 1)
    known = np.isfinite(values)
    values = values[known]
    bins = bins[known]
    weights = np.ones(len(values)) if weights is None else weights[known]
    counts = np.bincount(bins, weights, size)
    least = np.full(size, np.inf)
    greatest = np.full(size, -np.inf)
    np.minimum.at(least, bins, values)
    np.maximum.at(greatest, bins, values)
    mean = np.bincount(bins, values * weights, size) / np.where(counts > 0, counts, 1)
    return Thinned(*np.where(counts > 0, [mean, least, greatest], np.nan))


def evenly(count: int, most: int) -> Ints:
    """Return up to `most` evenly spaced indices below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


class Second(NamedTuple):
    """The satellites in service in one second."""

    rows: slice  # of `SavedService`'s arrays
    satellite_of_cell: Ints  # counted within those rows, or -1


class SavedService:
    """The rows of service.parquet: one for each second and satellite. A second is a moment of the run."""

    def __init__(self, run: Run) -> None:
        table = run.results.service
        rows = table[table["algorithm"] == run.first]
        self.cells = payload.cells(run.scenario)
        self.numbers: Ints = rows["number"].to_numpy(np.int64)
        self.names: dict[int, str] = dict(zip(self.numbers.tolist(), rows["satellite"], strict=True))
        self.places_km: Floats = rows[["east_km", "north_km"]].to_numpy(float)
        self.duration_s: Floats = rows["duration_s"].to_numpy(float)
        self.moment_of_row: Ints = np.searchsorted(run.moments, rows["cycle"].to_numpy(np.int64))
        self.power_w = {
            name: table["power_w"][table["algorithm"] == name].to_numpy(float) for name in run.looks
        }
        self._assignments: list[bytes] = rows["assignment"].tolist()
        # A kill leaves the second that was under way out of the table.
        is_cut = run.in_view[run.moments[-1]] and len(run.moments) - 1 not in self.moment_of_row
        self.seconds = len(run.moments) - int(is_cut)
        self.colours = self._coloured()  # of each row

    def second(self, moment: int) -> Second:
        """Return who serves whom in one second."""
        rows = slice(*np.searchsorted(self.moment_of_row, [moment, moment + 1]).tolist())
        count = len(self.cells)
        packed = np.frombuffer(b"".join(self._assignments[rows]), np.uint8).reshape(-1, -(-count // 8))
        satellites, cells = np.nonzero(np.unpackbits(packed, axis=1, count=count))
        satellite_of_cell = np.full(count, -1)
        satellite_of_cell[cells] = satellites
        return Second(rows, satellite_of_cell)

    def frame(self) -> Frame:
        """Return a square that holds the cells, and the satellites unless they are far away."""
        bare = frame_about(self.cells, 0)
        side_km = 2 * bare.reach_km.max()
        needed = abs(self.places_km - bare.middle_km).max(initial=0) / side_km - 0.5 + _LEAST_MARGIN
        margin = min(max(needed, _LEAST_MARGIN), _MOST_MARGIN)
        return Frame(bare.middle_km, np.full(2, side_km * (0.5 + margin)))

    def _coloured(self) -> Ints:
        colouring = Colouring(self.cells.centres_km)
        colours = np.zeros(len(self.numbers), np.int64)
        for rows, satellite_of_cell in map(self.second, range(self.seconds)):
            colours[rows] = colouring.next(self.numbers[rows], satellite_of_cell)
        return colours
