"""What an agent sees of a problem."""

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from beamhop.arrays import Floats, sums_by
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM
from beamhop.problem import Problem
from sim.assembly.models import PathModel
from sim.assembly.setup import Setup
from sim.scenario.classes import traffic_classes

Observation = dict[str, NDArray[np.float32]]
_HIGHEST = 16.0  # at which an entry is clipped


def offered_bits(setup: Setup) -> float:
    """Return the bits that all users together are offered in a cycle, on average, and at least 1."""
    return max(float(setup.users.mean_mbps.sum()) * setup.scenario.time.cycle_us, 1.0)


class ObservationMaker:
    """Makes observations from problems alone, so that a policy sees the same in a run as in training.

    - `queues`, (cell, bin) flattened: log₂(1 + the waiting bits over those that the mean cell is offered in
      the bin's time). The bins cut the deadline into equal parts, the most urgent first. With classes, a cell
      has those of each class in turn, on that class's deadline and mean demand.
    - `quality`, (cell,): the mean of log₂(1 + SNR) over the cell's users and sub-bands, on the known channel
      and without interference, over that on boresight from the zenith. It is 0 with no user or no satellite.
    - `elevation`, (1,): `Problem.elevation_deg` over 90°.
    - `same_satellite`, (cell, cell) flattened, if it is asked for: 1 where one satellite serves both.
    """

    def __init__(self, setup: Setup, bins: int, *, same_satellite: bool) -> None:
        classes = traffic_classes(setup.scenario)
        self.beams = setup.beam_count
        self.deadline_cycles = tuple(own.deadline_cycles for own in classes)
        cell_bits = offered_bits(setup) / self.beams
        self._to_bins = [_to_bins(own.deadline_cycles, bins, cell_bits * own.demand_share) for own in classes]
        self._best_efficiency = _zenith_efficiency(setup)
        sizes = {
            "queues": self.beams * sum(own.shape[1] for own in self._to_bins),
            "quality": self.beams,
            "elevation": 1,
        }
        boxes = {name: spaces.Box(0, _HIGHEST, (size,)) for name, size in sizes.items()}
        if same_satellite:
            boxes["same_satellite"] = spaces.Box(0, 1, (self.beams**2,))
        self._same_satellite = same_satellite
        self.space = spaces.Dict(dict(boxes))

    def __call__(self, problem: Problem) -> Observation:
        """Return the observation of a problem."""
        beams = problem.beam_of_user
        by_class = zip(problem.bits_by_class, self._to_bins, strict=True)
        binned = np.hstack([bits[:, : len(to_bins)] @ to_bins for bits, to_bins in by_class])
        bins = binned.shape[1]
        queues = sums_by(
            ((beams * bins)[:, None] + np.arange(bins)).ravel(), binned.ravel(), self.beams * bins
        )
        snr = problem._link.known.own_snr(beams)
        holdings = np.maximum(np.bincount(beams, minlength=self.beams), 1) * snr.shape[1]
        efficiency = sums_by(beams, np.log2(1 + snr).sum(axis=1), self.beams) / holdings
        satellites = problem.satellite_of_beam
        quality = efficiency * (satellites >= 0) / self._best_efficiency
        observation = {
            "elevation": np.array([max(problem.elevation_deg, 0) / 90], np.float32),
            "quality": np.minimum(quality, _HIGHEST).astype(np.float32),
            "queues": np.minimum(np.log2(1 + queues), _HIGHEST).astype(np.float32),
        }
        if self._same_satellite:
            is_same = (satellites[:, None] == satellites) & (satellites >= 0)
            observation["same_satellite"] = is_same.ravel().astype(np.float32)
        return observation


def _to_bins(deadline_cycles: int, bins: int, cycle_bits: float) -> Floats:
    """Return the matrix from bits by cycles left to bins, in units of what is offered in a bin's time."""
    bins = min(bins, deadline_cycles)
    in_bin = np.arange(deadline_cycles)[:, None] * bins // deadline_cycles == np.arange(bins)
    matrix: Floats = in_bin / (in_bin.sum(axis=0) * cycle_bits)
    return matrix


def _zenith_efficiency(setup: Setup) -> float:
    """Return log₂(1 + SNR) on boresight, straight under a satellite at the altitude of the first."""
    interval = setup.plan.intervals[0]
    position_km = interval.track.states(np.array([interval.start_s]))[0][0]
    altitude_km = np.linalg.norm(position_km - CENTRE_KM) - EARTH_RADIUS_KM
    snr_db = PathModel(setup).paths(np.array([[0, 0, altitude_km]]), setup.atmosphere.losses).snr_db
    return float(np.log1p(10 ** (snr_db.item() / 10)) / np.log(2))
