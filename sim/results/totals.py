"""Add up logged cycles into the sums from which the metrics follow: in all, by elevation and by time."""

import numpy as np

from beamhop.arrays import Columns, Floats, Ints, ratio
from sim.assembly import payload
from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.engine.payload import COLUMN_TYPES
from sim.layout import BAND_DEG, BANDS
from sim.results import metrics

EVOLUTION_COLUMNS = (*metrics.EVOLVING, "elevation_deg", "duration_us")
_RECORDED = [name for name, kind in COLUMN_TYPES.items() if kind is not str]
_BOUNDS = ("bounding_proofs", "least_outages", "least_power_w", "excess_outages", "excess_power_w")
_PEAKS = [name for name in _RECORDED if metrics.is_peak(name)]
_SUMMED = [name for name in (*_RECORDED, *_BOUNDS) if name not in _PEAKS]


def add_bounds(setup: Setup, log: Log) -> None:
    """Add the columns that set each algorithm against the certificates of `optimal`, where those hold."""
    certified = [log.columns[spec.name] for spec in setup.algorithms if spec.certifies]
    for own in certified:  # without a satellite there is one pattern, so it is the best
        own["served_bound"] = np.where(own["serving"], own["served_bound"], own["served_users"])
    if not (certified and setup.bounds_hold):
        return
    for own in certified:
        own["bounding_proofs"] = own["proven"]
        own["least_outages"] = setup.user_count - own["served_bound"]
        power = payload.power_model(setup.scenario)
        beams_w = power.beam_w * own["lit_slots_bound"] / power.slots
        own["least_power_w"] = power.with_fixed_w(
            own["signalling_w"] + (1 - own["sweep_time_share"]) * beams_w
        )
    bound = certified[0]
    for spec in setup.algorithms:
        own = log.columns[spec.name]
        only_switched = [record.shares is None and not spec.sets_shares for record in log.records[spec.name]]
        own["excess_outages"] = np.where(only_switched, bound["served_bound"] - own["served_users"], np.nan)
        own["excess_power_w"] = np.where(only_switched, own["power_w"] - bound["least_power_w"], np.nan)


class Totals:
    """Each algorithm's sums in each of some bins, such as bands of elevation.

    Cycles are added one after another, so no digit depends on how a run was cut into logs.
    """

    def __init__(self, setup: Setup, bins: int) -> None:
        self._setup = setup
        self._cycles = np.zeros(bins)
        self._sums = np.zeros((len(setup.names), len(_SUMMED), bins))
        self._peaks = {name: np.full((len(setup.names), bins), np.nan) for name in _PEAKS}

    def add(self, log: Log, bins: Ints) -> None:
        """Add each cycle of a log to its bin."""
        self._cycles += np.bincount(bins, minlength=len(self._cycles))
        places = (np.arange(len(_SUMMED))[:, None] * len(self._cycles) + bins).ravel()
        nothing = np.full(len(bins), np.nan)
        for sums, columns in zip(self._sums, log.columns.values(), strict=True):
            values = np.concatenate([columns.get(name, nothing) for name in _SUMMED], dtype=np.float64)
            np.add.at(sums.reshape(-1), places, values)
        for name, peaks in self._peaks.items():
            for own, columns in zip(peaks, log.columns.values(), strict=True):
                np.fmax.at(own, bins, columns[name])

    def sums(self, starts: Ints | None = None) -> metrics.Sums:
        """Return the sums so far, as (algorithm, bin). `starts` joins the bins from each to the next."""
        sums, peaks, cycles = self._sums, self._peaks, self._cycles
        if starts is not None:
            sums = np.add.reduceat(sums, starts, axis=-1)
            peaks = {name: np.fmax.reduceat(own, starts, axis=-1) for name, own in peaks.items()}
            cycles = np.add.reduceat(cycles, starts)
        columns: Columns = dict(zip(_SUMMED, sums.swapaxes(0, 1), strict=True)) | peaks
        cycles = np.tile(cycles, (len(sums), 1))
        return metrics.Sums(columns, cycles, self._setup.scenario.time.cycle_us, self._setup.user_count)


def steps(setup: Setup) -> int:
    """Return the number of steps of time. The last may be shorter than the others."""
    return -(-setup.cycles // setup.step_cycles)


class Evolution:
    """One realisation's totals in bins: the bands of elevation from the horizon up, then steps of time."""

    def __init__(self, setup: Setup) -> None:
        self._step_cycles = setup.step_cycles
        bins = BANDS + steps(setup) + 1  # the last takes the gaps in coverage, which are in no band
        self._totals = Totals(setup, bins)
        self._elevation_sums_deg = np.zeros(bins)

    def add(self, log: Log) -> None:
        """Count the next cycles."""
        covered = log.conditions["covered"]
        elevation_deg = np.nan_to_num(log.conditions["elevation_deg"])
        # A pass starts on its mask, which rounding must not turn into a cycle in the band below.
        band = np.clip(elevation_deg.round(2) // BAND_DEG, 0, BANDS - 1).astype(np.int64)
        step = BANDS + log.conditions["cycle"] // self._step_cycles
        self._totals.add(log, np.where(covered, band, len(self._elevation_sums_deg) - 1))
        self._totals.add(log, step)
        np.add.at(self._elevation_sums_deg, step, elevation_deg)

    def values(self) -> Floats:
        """Return (algorithm, bin, `EVOLUTION_COLUMNS`). A bin that the run never met has NaN."""
        sums = self._totals.sums()
        columns = metrics.evaluate(sums, metrics.EVOLVING)
        columns["elevation_deg"] = ratio(self._elevation_sums_deg, sums.covered)
        columns["duration_us"] = sums.duration_us
        return np.stack([columns[name][:, :-1] for name in EVOLUTION_COLUMNS], axis=-1)
