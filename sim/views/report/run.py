"""The tables of a pass, as the arrays that its figures, maps and slider share."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Bools, Columns, Floats, Ints, sums_by
from beamhop.geometry.cells import nearest_beam
from sim.assembly import payload
from sim.layout import BAND_DEG, BANDS
from sim.results import metrics
from sim.results.cell_conditions import unpack_excluded, unpack_rain_db
from sim.results.reading import Results, batches, summable_columns
from sim.views.fleet_map import Colouring, Frame, frame_about
from sim.views.report import illumination
from sim.views.report.quantities import degrees_between
from sim.views.report.selection import Selection
from sim.views.report.snapshots import Snapshots
from sim.views.report.sweep import looks_of

MOST_BINS = 300  # three pixels each in a column, so that the band of one bin still shows
_LEAST_MARGIN = 0.03
_MOST_MARGIN = 0.15  # of the region's longer side; more would shrink the cells for the satellites' sake


def totals(results: Results) -> pd.DataFrame:
    """Return the summary of a pass with a row for each algorithm, under the names that a study uses."""
    saved = results.summary["algorithms"]
    table = pd.DataFrame(list(saved.values()), dtype=float).rename(columns={"mean_power_w": "power_w"})
    lacking = [name for name in metrics.in_scope("all") if name not in table]  # in an older folder
    if lacking and results.summary["cycles"]:
        whole = [
            metrics.evaluate(_summed(results, columns, np.zeros_like(columns["cycle"]), 1), lacking)
            for columns in _numbers(results).values()
        ]
        table = table.assign(**{name: [own[name][0] for own in whole] for name in whole[0]})
    return table.assign(algorithm=list(saved), handovers=results.summary["handovers"])


def _numbers(results: Results) -> dict[str, Columns]:
    """Return each algorithm's numeric columns of the cycles."""
    pieces: dict[str, defaultdict[str, list[Floats]]] = {
        name: defaultdict(list) for name in results.summary["algorithms"]
    }
    for name, rows in batches(results, "cycles"):
        for column, values in rows.items():
            if values.dtype != object:  # as another algorithm's own flags are, which are null
                pieces[name][column].append(values)
    return {  # joined a column at a time, so that none is held twice for long
        name: summable_columns({key: np.concatenate(own.pop(key)) for key in list(own)}, results.scenario)
        for name, own in pieces.items()
    }


def _summed(results: Results, columns: Columns, bins: Ints, size: int) -> metrics.Sums:
    """Return the sums of some cycles' columns in each of `size` bins. A cycle in bin -1 is left out."""
    places = bins + 1
    sums: Columns = {}
    for name, values in columns.items():
        if metrics.is_peak(name):
            peaks = np.full(size + 1, np.nan)
            np.fmax.at(peaks, places, values)
            sums[name] = peaks[1:]
        else:
            sums[name] = np.bincount(places, values, size + 1)[1:]
    cycles = np.bincount(places, minlength=size + 1)[1:].astype(float)
    return metrics.Sums(sums, cycles, results.scenario.time.cycle_us, results.users["user"].nunique())


class Run:
    """The results of a pass of at least one cycle, arranged for plotting."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.scenario = results.scenario
        self.totals = totals(results)
        self.looks = looks_of(self.totals)
        self.users = {name: results.users[results.users["algorithm"] == name] for name in self.looks}
        self.first = next(iter(self.looks))
        self._columns = _numbers(results)
        self.time_s = self.shared("time_s")
        self.elevation_deg = self.shared("elevation_deg")
        self.in_view: Bools = np.isfinite(self.elevation_deg)
        self.handovers: Ints = np.flatnonzero(self.shared("handover"))
        self.selection = Selection(self.totals, [self.scenario])
        self.by_cell = "constellation" in self.selection.traits
        orbit = self.scenario.orbit
        self.has_names = orbit.kind in ("elements", "walker") or orbit.is_stated  # for its satellites
        self.centres_km = payload.cells(self.scenario).centres_km
        self.places_km: Floats = self.users[self.first][["east_km", "north_km"]].to_numpy(float)
        ones = np.ones(len(self.time_s))
        self._each_cycle = {
            name: metrics.Sums(columns, ones, self.scenario.time.cycle_us, len(self.places_km))
            for name, columns in self._columns.items()
        }

    def shared(self, column: str) -> Floats:
        """Return a column of the cycles that is the same for all algorithms, such as the elevation."""
        return np.asarray(self._columns[self.first][column], float)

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
        return list(metrics.evaluate(self._each_cycle[self.first], self.selection.shown("timeline")))

    def by_user(self, algorithm: str) -> dict[str, Floats]:
        """Return each user's metrics over the run: as saved, or else from the user's sums."""
        rows = self.users[algorithm].select_dtypes("number")
        saved = {str(name): rows[name].to_numpy(float) for name in rows}
        cycles = np.full(len(rows), float(len(self.time_s)))
        known = metrics.evaluate(metrics.Sums(saved, cycles, self.scenario.time.cycle_us, users=1)) | saved
        if "waiting" in self.selection.traits and len(self.results.delays):
            del known["mean_delay_ms"]  # the bits' own delays have a figure
        return {key: known[key] for key in self.selection.shown("distribution") if key in known}

    def by_beam(self, column: str) -> Floats:
        """Return a column of the beams that all algorithms share. It is NaN if the folder is too old."""
        beams = self.results.beams[: len(self.centres_km)]
        return beams[column].to_numpy(float) if column in beams else np.full(len(beams), np.nan)

    def uncovered(self, satellite_of_cell: Ints) -> Bools:
        """Return which cells have a satellite whose signalling leaves them out."""
        signalling = payload.signalling(self.scenario)
        if signalling is None:
            return np.zeros(len(satellite_of_cell), dtype=bool)
        is_covered, _ = signalling.sweep(satellite_of_cell, satellite_of_cell.max() + 1, self._cell_mbps)
        return (satellite_of_cell >= 0) & ~is_covered

    @cached_property
    def uncovered_cells(self) -> Ints:
        """The cells that signalling leaves out while one satellite has them all."""
        return np.flatnonzero(self.uncovered(np.zeros(len(self.centres_km), np.int64)))

    @cached_property
    def cell_of_user(self) -> Ints:
        """The cell whose centre is nearest to each user."""
        return nearest_beam(self.centres_km, self.places_km)

    @cached_property
    def _cell_mbps(self) -> Floats:
        user_mbps = self.results.users["mean_demand_mbps"].to_numpy(float)[: len(self.places_km)]
        return sums_by(self.cell_of_user, user_mbps, len(self.centres_km))

    def by_elevation(self) -> pd.DataFrame:
        """Return each algorithm's metrics in the bands that a study has, named by the elevations met."""
        elevation_deg = self.elevation_deg[self.in_view]
        bands = np.clip(elevation_deg.round(2) // BAND_DEG, 0, BANDS - 1)
        bins = np.full(len(self.time_s), -1)
        bins[self.in_view] = np.unique(bands, return_inverse=True)[1]
        met = thinned(elevation_deg, bins[self.in_view])
        names = list(map(degrees_between, met.least, met.greatest))
        tables = [
            pd.DataFrame({"band": names, "algorithm": name, **self.binned(name, bins, len(names))})
            for name in self.looks
        ]
        return pd.concat(tables).sort_index(kind="stable")

    def satellite_names(self, cycles: Ints) -> list[str]:
        """Return the name of the serving satellite in these cycles, which must be in ascending order."""
        return self._in_cycles("satellite", cycles)

    def rain_db(self, cycles: Ints) -> Floats:
        """Return the rain as (cycle, cell), in some of the moments' cycles. It is empty if none was saved."""
        return np.array(list(map(unpack_rain_db, self._in_cycles("cell_rain_db", cycles))), float)

    def excluded(self, cycles: Ints) -> Bools:
        """Return where the exclusion leaves no satellite, as (cycle, cell), in some moments' cycles."""
        cells = len(self.centres_km)
        if not self.scenario.orbit.gso_exclusion_deg:
            return np.zeros((len(cycles), cells), dtype=bool)
        return np.array([unpack_excluded(own, cells) for own in self._in_cycles("cell_excluded", cycles)])

    def _in_cycles(self, column: str, cycles: Ints) -> list[Any]:
        return [
            value
            for name, rows in batches(self.results, "cycles", [column])
            if name == self.first and column in rows
            for value in rows[column][np.isin(rows["cycle"], cycles)]
        ]

    @cached_property
    def activity(self) -> illumination.Activity:
        """Each beam's illumination in each bin of time."""
        return illumination.activity(self.results, even_bins(len(self.time_s)))

    @property
    def setting_shares(self) -> list[str]:
        """The algorithms that did more than switch beams, in any cycle."""
        return list(self.activity.share_percent)

    @cached_property
    def snapshots(self) -> Snapshots:
        """The users' readings, once a second."""
        return Snapshots(self.results)

    @property
    def moments(self) -> Ints:
        """The cycles that have a snapshot."""
        return self.snapshots.moments

    @property
    def states(self) -> Floats:
        """The satellite's position and velocity, as (moment, 6). They are NaN in a gap in coverage."""
        return self.snapshots.states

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
    satellite_of_cell: Ints  # counted within those rows, or -1 if it has none or is not covered


class SavedService:
    """The rows of service.parquet: one for each second and satellite. A second is a moment of the run."""

    def __init__(self, run: Run) -> None:
        table = run.results.service
        rows = table[table["algorithm"] == run.first]
        self.cells = payload.cells(run.scenario)
        self._uncovered = run.uncovered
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
        satellite_of_cell[self._uncovered(satellite_of_cell)] = -1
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
