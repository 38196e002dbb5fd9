"""From the cycles of a step to its `info`."""

from collections import defaultdict

import numpy as np

from beamhop.arrays import Floats, Records
from sim.assembly.setup import Setup
from sim.learning.rewards import Info, Outcome, RewardTerms, Waiting


class Tally:
    """The sums since the last step, for all users or for those of one agent."""

    def __init__(self, setup: Setup, terms: RewardTerms) -> None:
        self._cycle_s = setup.scenario.time.cycle_s
        self._terms = terms
        self._sums: dict[str, float] = defaultdict(float)
        self._queued_bits = 0.0
        self._classes = classes = setup.classes if setup.scenario.traffic.classes is not None else []
        self._class_sums: dict[str, Floats] = defaultdict(lambda: np.zeros(len(classes)))

    def add(self, outcome: Outcome, waiting: Waiting, totals: Records) -> None:
        """Count a cycle. Only with classes are its (class, user) `totals` read."""
        self._queued_bits = outcome.queued_bits
        values = {
            "cycles": 1,
            "offered_bits": outcome.offered_bits,
            "delivered_bits": outcome.delivered_bits,
            "dropped_bits": outcome.dropped_bits,
            "delay_bit_ms": outcome.delay_bit_ms,
            "energy_j": outcome.power_w * self._cycle_s,
            **self._terms(outcome, waiting),
        }
        for name, value in values.items():
            self._sums[name] += value
        if self._classes:
            for name in ("offered_bits", "delivered_bits", "dropped_bits"):
                self._class_sums[name] += totals[name].sum(axis=1)
            self._class_sums["delay_bit_ms"] += totals["bit_cycles"].sum(axis=1) * 1000 * self._cycle_s
            self._class_sums["queued_bits"] = totals["queued_bits"].sum(axis=1)

    def take(self, is_warmup: bool) -> Info:
        """Return the step's `info`, and begin the next."""
        info: Info = dict(self._sums)
        info["power_w"] = info["energy_j"] / (info["cycles"] * self._cycle_s)
        info["queued_bits"] = self._queued_bits
        info["warm_up"] = is_warmup
        if self._classes:
            info["by_class"] = {
                own: {name: float(sums[place]) for name, sums in self._class_sums.items()}
                for place, own in enumerate(self._classes)
            }
        self._sums.clear()
        self._class_sums.clear()
        return info
