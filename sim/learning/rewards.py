"""What a step is worth."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from beamhop.arrays import Floats, Ints, sums_by
from beamhop.traffic.queues import Queues
from sim.assembly import payload
from sim.assembly.setup import Setup
from sim.engine.payload import CycleRecord
from sim.learning.observation import offered_bits
from sim.scenario.classes import traffic_classes

Info = dict[str, Any]
Reward = Mapping[str, float] | Callable[[Info], float]
USUAL_WEIGHTS = {"delivered": 0.5, "delay": 0.5}
_SIGNS = {"delivered": 1, "dropped": -1, "delay": -1, "delay_spread": -1, "energy": -1}


class RewardTerms:
    """The terms of one cycle, each scaled to about 1 and none negative.

    - `delivered` and `dropped`: the bits, over those that are offered in a mean cycle.
    - `delay`: the mean age of the bits that still wait after the cycle, over their class's deadline.
    - `delay_spread`: the largest such mean of any cell with users, less the smallest.
    - `energy`: the power, over that of one satellite with as many beams at full power as it may have.
    """

    def __init__(self, setup: Setup) -> None:
        scenario = setup.scenario
        deadlines = np.array([[own.deadline_cycles] for own in traffic_classes(scenario)])
        power = payload.power_model(scenario)
        self._offered_bits = offered_bits(setup)
        self._most_w = power.with_fixed_w(power.beam_w * max(payload.max_lit(scenario), 1))
        self._ages = ((deadlines - 1 - np.arange(deadlines.max())) / deadlines)[..., None]  # (class, left, 1)

    def __call__(self, record: CycleRecord, queues: Queues, beam_of_user: Ints) -> dict[str, float]:
        """Return the terms of the cycle that the queues have just been through."""
        aged_bits: Floats = (queues.bits_by_class() @ self._ages).sum(axis=(0, 2))
        cell_bits = sums_by(beam_of_user, queues.queued_bits, 0)
        cell_delays = (sums_by(beam_of_user, aged_bits, 0) / np.maximum(cell_bits, 1e-9))[beam_of_user]
        return {
            "delivered": record.delivered_bits / self._offered_bits,
            "dropped": record.dropped_bits / self._offered_bits,
            "delay": float(aged_bits.sum()) / max(record.queued_bits, 1e-9),
            "delay_spread": float(cell_delays.max() - cell_delays.min()),
            "energy": record.power_w / self._most_w,
        }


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
