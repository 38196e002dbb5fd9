"""How long each beam waits from the start of one lit slot to the start of its next."""

from collections.abc import Sequence

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.kernels.jit import kernel

_SLOT_COUNTS = np.dtype([(name, np.int64) for name in ("lit", "active", "visits", "waited", "longest")])


class Revisits:
    """Revisit times are counted in slots, on a clock that runs only while the beam is active.

    A beam that is always lit has a revisit time of 1. A wait that has not ended counts toward the longest,
    so that a beam which is never lit does not look well served.
    """

    def __init__(self, beams: int) -> None:
        self._slots = 0
        self._counts = np.zeros(beams, _SLOT_COUNTS)

    def add(self, patterns: Bools, active_beams: Sequence[Ints]) -> None:
        """Count the next cycles, given as (cycle, beam, slot) and as the beams that are active in each."""
        active = np.zeros(patterns.shape[:2], dtype=bool)
        cycles = np.repeat(np.arange(len(patterns)), np.fromiter(map(len, active_beams), np.int64))
        active[cycles, np.concatenate(active_beams)] = True
        _count(patterns, active, self._counts)
        self._slots += patterns.shape[0] * patterns.shape[2]

    @property
    def lit_share(self) -> Floats:
        """The share of the slots in which each beam was illuminated."""
        share: Floats = self._counts["lit"] / max(self._slots, 1)
        return share

    @property
    def mean_slots(self) -> Floats:
        """Each beam's mean revisit time, or NaN if it had no visit."""
        visits = self._counts["visits"]
        return np.where(visits > 0, self._counts["active"] / np.maximum(visits, 1), np.nan)

    @property
    def longest_slots(self) -> Floats:
        """Each beam's longest revisit time, or NaN if it was never active."""
        return np.where(self._counts["active"] > 0, self._counts["longest"], np.nan)


@kernel
def _count(patterns: Bools, active: Bools, counts: Records) -> None:
    for cycle in range(patterns.shape[0]):
        for beam in range(patterns.shape[1]):
            own = counts[beam]
            lit = 0
            waited = own.waited
            longest = own.longest
            for is_lit in patterns[cycle, beam]:
                lit += is_lit
                waited = 1 if is_lit else waited + 1
                longest = max(longest, waited)
            own.lit += lit
            if active[cycle, beam]:
                own.active += patterns.shape[2]
                own.visits += lit
                own.waited = waited
                own.longest = longest
