"""Other readings of the paper's SINR (26), laid over the public model. None is a setting of beamhop."""

from collections.abc import Callable
from typing import Any

import numpy as np

import beamhop
import sim
from beamhop import Problem
from beamhop.arrays import Bools, Complexes, Floats, sums_by
from tools import ROOT

Sinr = Callable[[Complexes], Floats]  # from the lit beams' (sub-band, user, beam) to (sub-band, user)
SCENARIOS = ROOT / "scenarios" / "paper"
_SUBBAND_HZ = 25e6  # the paper's table 2
_CYCLE_S = 0.01  # its table 4


def drops(
    case: str, count: int, elevation_deg: int = 25, keys: dict[str, Any] | None = None
) -> list[Problem]:
    """Return the problems of one of the paper's cases without a precoder, under the seeds from 0 up."""
    point = {"study.sweep.link.precoder": ["none"], "study.sweep.orbit.elevation_deg": [elevation_deg]}
    return [
        sim.problem(sim.load(SCENARIOS / f"{case}.toml", {**point, **(keys or {}), "seed": seed}))
        for seed in range(count)
    ]


def without_noise(channel: Complexes) -> Floats:
    """Return the signal over the interference, which (26) approaches from below as the power grows."""
    return beamhop.sinr(channel * 1e12)


def without_interference(channel: Complexes) -> Floats:
    """Return the signal over the noise, which (26) cannot exceed."""
    return beamhop.sinr(channel * np.eye(channel.shape[-1]))


def amplitudes_added(channel: Complexes) -> Floats:
    """Return the SINR with |Σh|² for the interference, as if all other beams sent the same symbol."""
    others = channel.sum(axis=-1, where=~np.eye(channel.shape[-1], dtype=np.bool_))
    sinr: Floats = without_interference(channel) / (abs(others) ** 2 + 1)
    return sinr


class Reread:
    """A problem whose bits follow another SINR, with every received power multiplied by `gain`.

    It has the problem's other members, so an algorithm that uses only public ones runs on it.
    """

    def __init__(self, problem: Problem, sinr: Sinr = beamhop.sinr, gain: float = 1) -> None:
        self._problem = problem
        self._sinr = sinr
        self._channel = problem.channel * np.sqrt(gain)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def slot_bits(self, lit: Bools) -> Floats:
        """Return the bits that one slot carries to each user, eq. (27)."""
        problem = self._problem
        beams = np.flatnonzero(lit & problem.active)
        efficiency = np.log2(1 + self._sinr(self._channel[:, beams[:, None], beams]))
        holders = problem.user_of_subband[:, beams]
        by_user = sums_by(holders.ravel(), efficiency.ravel(), len(problem.demand_bits))
        return by_user * (_SUBBAND_HZ * _CYCLE_S / problem.slots)

    def bits(self, pattern: Bools) -> Floats:
        """Return the bits that a (beam, slot) pattern carries to each user."""
        bits: Floats = np.sum([self.slot_bits(lit) for lit in pattern.T], axis=0)
        return bits

    def full_bits(self) -> Floats:
        """Return each user's bits when every active beam is lit in every slot."""
        return self.slot_bits(self._problem.active) * self._problem.slots

    def outage_percent(self, bits: Floats) -> float:
        """Return the share of users for whom these bits are too few, eq. (40)."""
        return 100 * float(np.mean(bits < self._problem.demand_bits))
