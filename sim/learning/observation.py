"""What an agent sees of a problem."""

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from beamhop.arrays import Floats, Ints
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM
from beamhop.problem import Problem
from sim.assembly.models import PathModel
from sim.assembly.setup import Setup
from sim.learning.kernels import HIGHEST, fill_quality, fill_queues
from sim.scenario.classes import traffic_classes

Observation = dict[str, NDArray[np.float32]]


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
        class_bits = [cell_bits * own.demand_share for own in classes]
        self._bins, self._scales = _binning(self.deadline_cycles, bins, class_bits)
        self._bin_count = int(self._bins.max()) + 1
        self._best_efficiency = _zenith_efficiency(setup)
        sizes = {
            "queues": self.beams * self._bin_count,
            "quality": self.beams,
            "elevation": 1,
        }
        boxes = {name: spaces.Box(0, HIGHEST, (size,)) for name, size in sizes.items()}
        if same_satellite:
            boxes["same_satellite"] = spaces.Box(0, 1, (self.beams**2,))
        self._same_satellite = same_satellite
        self.space = spaces.Dict(dict(boxes))

    def __call__(self, problem: Problem) -> Observation:
        """Return the observation of a problem."""
        beams = problem._beam_of_user
        known = problem._link.known
        satellites = problem._link.true.satellite_of_beam
        bits = problem._current_queues().bits_by_class()
        queues = np.empty(self.beams * self._bin_count, np.float32)
        fill_queues(bits, beams, self._bins, self._scales, np.zeros((self.beams, self._bin_count)), queues)
        quality = np.empty(self.beams, np.float32)
        sums = np.zeros((self.beams, 2))
        fill_quality(known.own_snr(beams), beams, satellites, self._best_efficiency, sums, quality)
        observation = {
            "elevation": np.array([max(problem.elevation_deg, 0) / 90], np.float32),
            "quality": quality,
            "queues": queues,
        }
        if self._same_satellite:
            is_same = (satellites[:, None] == satellites) & (satellites >= 0)
            observation["same_satellite"] = is_same.ravel().astype(np.float32)
        return observation


def _binning(deadlines: tuple[int, ...], most_bins: int, cycle_bits: list[float]) -> tuple[Ints, Floats]:
    """Return the bin of each (class, cycles left), and one over the bits that are offered in its time."""
    bins = np.zeros((len(deadlines), max(deadlines)), np.int64)
    scales = np.zeros(bins.shape)
    first = 0
    for place, deadline in enumerate(deadlines):
        count = min(most_bins, deadline)
        own = np.arange(deadline) * count // deadline
        bins[place, :deadline] = first + own
        scales[place, :deadline] = 1 / (np.bincount(own)[own] * cycle_bits[place])
        first += count
    return bins, scales


def _zenith_efficiency(setup: Setup) -> float:
    """Return log₂(1 + SNR) on boresight, straight under a satellite at the altitude of the first."""
    interval = setup.plan.intervals[0]
    position_km = interval.track.states(np.array([interval.start_s]))[0][0]
    altitude_km = np.linalg.norm(position_km - CENTRE_KM) - EARTH_RADIUS_KM
    snr_db = PathModel(setup).paths(np.array([[0, 0, altitude_km]]), setup.atmosphere.losses).snr_db
    return float(np.log1p(10 ** (snr_db.item() / 10)) / np.log(2))
