"""What a step is worth."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.traffic.queues import Queues
from sim.assembly import payload
from sim.assembly.setup import Setup
from sim.learning.kernels import delays, fill_ages
from sim.learning.observation import offered_bits
from sim.scenario.classes import traffic_classes

Info = dict[str, Any]
Reward = Mapping[str, float] | Callable[[Info], float]
USUAL_WEIGHTS = {"delivered": 0.5, "delay": 0.5}
_SIGNS = {"delivered": 1, "dropped": -1, "backlog": -1, "delay": -1, "delay_spread": -1, "energy": -1}


class Outcome(NamedTuple):
    """What one cycle did for some users, and the power that went to them."""

    offered_bits: float
    delivered_bits: float
    dropped_bits: float
    queued_bits: float
    delay_bit_ms: float
    power_w: float


class Waiting(NamedTuple):
    """The bits that wait after a cycle, for each of some users."""

    beam: Ints
    bits: Floats
    aged_bits: Floats  # each times its age over its deadline
    urgent_bits: Floats  # each over the cycles of its deadline

    def of(self, users: Bools) -> "Waiting":
        """Return the part of these users."""
        return Waiting(self.beam[users], self.bits[users], self.aged_bits[users], self.urgent_bits[users])


class RewardTerms:
    """The terms of one cycle, each scaled to about 1 and none negative.

    - `delivered` and `dropped`: the bits, over those that are offered in a mean cycle.
    - `backlog`, if the reward weighs it: the bits that still wait, over those that are offered in their
      class's deadline. By Little's law its mean is the time that a bit waits, over the deadline.
    - `delay`: the mean age of the bits that still wait after the cycle, over their class's deadline.
    - `delay_spread`: the largest such mean of any cell with users, less the smallest.
    - `energy`: the power, over that of one satellite with as many beams at full power as it may have.
    """

    def __init__(self, setup: Setup, reward: Reward | None) -> None:
        scenario = setup.scenario
        deadlines = np.array([[own.deadline_cycles] for own in traffic_classes(scenario)])
        power = payload.power_model(scenario)
        self._offered_bits = offered_bits(setup)
        self._most_w = power.with_fixed_w(power.beam_w * max(payload.max_lit(scenario), 1))
        self._ages = (deadlines - 1 - np.arange(deadlines.max())) / deadlines  # (class, cycles left)
        self._beams = setup.beam_count
        self._urgencies = 1 / deadlines[:, 0]
        self._has_backlog = isinstance(reward, Mapping) and "backlog" in reward

    def waiting(self, queues: Queues, beam_of_user: Ints) -> Waiting:
        """Return what waits after the cycle that the queues have just been through."""
        aged_bits = np.empty(len(beam_of_user))
        urgent_bits = np.empty(len(beam_of_user))
        fill_ages(queues.bits_by_class(), self._ages, self._urgencies, aged_bits, urgent_bits)
        return Waiting(beam_of_user, queues.queued_bits, aged_bits, urgent_bits)

    def __call__(self, outcome: Outcome, waiting: Waiting) -> dict[str, float]:
        """Return the terms of some users. The scales are those of all, so that parts add up."""
        aged_bits, spread = delays(waiting.beam, waiting.bits, waiting.aged_bits, np.zeros((self._beams, 2)))
        terms = {
            "delivered": outcome.delivered_bits / self._offered_bits,
            "dropped": outcome.dropped_bits / self._offered_bits,
            "delay": aged_bits / max(outcome.queued_bits, 1e-9),
            "delay_spread": spread,
            "energy": outcome.power_w / self._most_w,
        }
        if self._has_backlog:
            terms["backlog"] = float(waiting.urgent_bits.sum()) / self._offered_bits
        return terms


def reward_function(reward: Reward | None) -> Callable[[Info], float]:
    """Return the function from a step's `info` to its reward. Every term but `delivered` is a cost."""
    if callable(reward):
        return lambda info: _finite(reward(info), "the reward function returned")
    weights = USUAL_WEIGHTS if reward is None else reward
    if not isinstance(weights, Mapping):
        raise ValueError(f"reward takes a dict of weights or a function of info, not {reward!r:.60}")
    signed = {}
    for name, weight in weights.items():
        if name not in _SIGNS:
            raise ValueError(f"the reward has no term {name!r}; use {', '.join(_SIGNS)}")
        if _finite(weight, f"the weight of {name} is") < 0:
            raise ValueError(f"the weight of {name} is {weight}; use 0 or more, since costs are subtracted")
        signed[name] = _SIGNS[name] * float(weight)
    return lambda info: float(sum(weight * info[name] for name, weight in signed.items()))


def _finite(value: Any, what: str) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise ValueError(f"{what} {value!r:.60}, which is not a finite number")
