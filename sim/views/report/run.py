"""The tables of a pass, as the arrays that its figures, maps and slider share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Bools, Columns, Floats, Ints
from sim.assembly import payload
from sim.layout import STATE_COLUMNS
from sim.results import metrics
from sim.results.packed_shares import unpack_shares
from sim.results.reading import Results, summable_columns, unpack_patterns
from sim.views.fleet_map import Colouring, Frame, frame_about
from sim.views.report.quantities import shown, traits_of
from sim.views.report.sweep import looks_of

MOST_BINS = 300  # three pixels each in a column, so that the band of one bin still shows
_LEAST_MARGIN = 0.03
_MOST_MARGIN = 0.15  # of the region's longer side; more would shrink the cells for the satellites' sake


def totals(results: Results) -> pd.DataFrame:
    """Return the summary of a pass with a row for each algorithm, under the names that a study uses."""
    saved = results.summary["algorithms"]
    table = pd.DataFrame(list(saved.values()), dtype=float).rename(columns={"mean_power_w": "power_w"})
    if lacking := [name for name in metrics.in_scope("all") if name not in table]:  # in an older folder
        rows = results.cycles
        algorithm_of_row = pd.Index(list(saved)).get_indexer(pd.Index(rows["algorithm"]))
        sums = _summed(results, summable_columns(rows, results.scenario), algorithm_of_row, len(saved))
        table = table.assign(**metrics.evaluate(sums, lacking))
    return table.assign(algorithm=list(saved))


def _summed(results: Results, columns: Columns, bins: Ints, size: int) -> metrics.Sums:
    """Return the sums of some cycles' columns in each of `size` bins. A cycle in bin -1 is left out."""
    sums: Columns = {name: np.bincount(bins + 1, values, size + 1)[1:] for name, values in columns.items()}
    cycles = np.bincount(bins + 1, minlength=size + 1)[1:].astype(float)
    return metrics.Sums(sums, cycles, results.scenario.time.cycle_us, results.users["user"].nunique())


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
        self.traits = traits_of(self.totals, [self.scenario], self.scenario)
        self.by_cell = "constellation" in self.traits
        self.has_names = self.scenario.orbit.kind in ("elements", "walker")  # for its satellites
        self.centres_km = payload.cells(self.scenario).centres_km
        self.places_km: Floats = self.users[self.first][["east_km", "north_km"]].to_numpy(float)
        self._columns = {name: summable_columns(rows, self.scenario) for name, rows in self.cycles.items()}
        ones = np.ones(len(self.time_s))
        self._each_cycle = {
            name: metrics.Sums(columns, ones, self.scenario.time.cycle_us, len(self.places_km))
            for name, columns in self._columns.items()
        }

    def _by_algorithm(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return {name: table[table["algorithm"] == name] for name in self.looks}

    def shared(self, column: str) -> Floats:
        """Return a column of the cycles that is the same for all algorithms, such as the elevation."""
        return self.sky[column].to_numpy(float)

    def series(self, algorithm: str, key: str) -> Floats:
        """Return an algorithm's value of a metric in each cycle, in the results' unit."""
        return metrics.evaluate(self._each_cycle[algorithm], [key])[key]

    def samples(self, key: str) -> dict[str, Floats]:
        """Return each algorithm's series of a metric."""
        return {name: self.series(name, key) for name in self.looks}

    def binned(self, algorithm: str, bins: Ints, size: int) -> dict[str, Floats]:
        """Return an algorithm's metrics over the cycles of each bin. A cycle in bin -1 is left out."""
        return metrics.evaluate(_summed(self.results, self._columns[algorithm], bins, size))

    def over_time(self) -> list[str]:
        """Return the timeline's metrics, but for those whose columns the cycles lack."""
        return list(metrics.evaluate(self._each_cycle[self.first], shown(self.traits, "timeline")))

    def by_user(self, algorithm: str) -> dict[str, Floats]:
        """Return each user's metrics over the run: as saved, or else from the user's sums."""
        rows = self.users[algorithm].select_dtypes("number")
        saved = {str(name): rows[name].to_numpy(float) for name in rows}
        cycles = np.full(len(rows), float(len(self.time_s)))
        known = metrics.evaluate(metrics.Sums(saved, cycles, self.scenario.time.cycle_us, users=1)) | saved
        return {key: known[key] for key in shown(self.traits, "distribution") if key in known}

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


def thinned(values: Floats, bins: Ints) -> Thinned:
    """Return each bin's mean and extremes."""
    size = bins.max(initial=-1) + 1
    known = np.isfinite(values)
    values = values[known]
    bins = bins[known]
    counts = np.bincount(bins, minlength=size)
    least = np.full(size, np.inf)
    greatest = np.full(size, -np.inf)
    np.minimum.at(least, bins, values)
    np.maximum.at(greatest, bins, values)
    mean = np.bincount(bins, values, size) / np.where(counts > 0, counts, 1)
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
