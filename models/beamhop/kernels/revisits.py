"""How long each beam waits from the start of one lit slot to the start of its next."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import kernel

_LIT, _ACTIVE, _VISITS, _WAITED, _LONGEST = range(5)


class Revisits:
    """Counted in slots, on a clock that runs only while the beam is active.

    A beam that is always lit has a revisit time of 1. A wait that has not ended counts toward the longest,
    so that a beam which is never lit does not look well served.
    """

    def __init__(self, beams: int) -> None:
        self._slots = 0
        self._counts = np.zeros((5, beams), dtype=np.int64)

    def add(self, patterns: Bools, active: Bools) -> None:
        """The next cycles: (cycles, beams, slots) and (cycles, beams)."""
        _count(patterns, active, self._counts)
        self._slots += patterns.shape[0] * patterns.shape[2]

    @property
    def lit_share(self) -> Floats:
        share: Floats = self._counts[_LIT] / max(self._slots, 1)
        return share

    @property
    def mean_slots(self) -> Floats:
        visits = self._counts[_VISITS]
        return np.where(visits > 0, self._counts[_ACTIVE] / np.maximum(visits, 1), np.nan)

    @property
    def longest_slots(self) -> Floats:
        return np.where(self._counts[_ACTIVE] > 0, self._counts[_LONGEST], np.nan)


@kernel
def _count(patterns: Bools, active: Bools, counts: Ints) -> None:
    for cycle in range(patterns.shape[0]):
        for beam in range(patterns.shape[1]):
            lit, waited, longest = 0, counts[_WAITED, beam], counts[_LONGEST, beam]
            for is_lit in patterns[cycle, beam]:
                lit, waited = lit + is_lit, 1 if is_lit else waited + 1
                longest = max(longest, waited)
            counts[_LIT, beam] += lit
            if active[cycle, beam]:
                counts[_ACTIVE, beam] += patterns.shape[2]
                counts[_VISITS, beam] += lit
                counts[_WAITED, beam], counts[_LONGEST, beam] = waited, longest
