"""How long each beam waits from the start of one lit slot to the start of its next."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.compiled.jit import kernel

_LIT, _FIRST, _LAST, _LONGEST = range(4)


class Revisits:
    """Counted in slots. A beam that is always lit has a revisit time of 1; one lit under twice has none."""

    def __init__(self, beams: int) -> None:
        self._slots = 0
        self._counts = np.zeros((4, beams), dtype=np.int64)

    def add(self, patterns: Bools) -> None:
        """The next cycles' patterns, (cycles, beams, slots)."""
        _count(patterns, self._slots, self._counts)
        self._slots += patterns.shape[0] * patterns.shape[2]

    @property
    def lit_share(self) -> Floats:
        share: Floats = self._counts[_LIT] / max(self._slots, 1)
        return share

    @property
    def mean_slots(self) -> Floats:
        lit, first, last, _ = self._counts
        return np.where(lit > 1, (last - first) / np.maximum(lit - 1, 1), np.nan)

    @property
    def longest_slots(self) -> Floats:
        return np.where(self._counts[_LIT] > 1, self._counts[_LONGEST], np.nan)


@kernel
def _count(patterns: Bools, start: int, counts: Ints) -> None:
    cycles, beams, slots = patterns.shape
    for cycle in range(cycles):
        for beam in range(beams):
            for slot in range(slots):
                if patterns[cycle, beam, slot]:
                    now = start + cycle * slots + slot
                    if counts[_LIT, beam] == 0:
                        counts[_FIRST, beam] = counts[_LAST, beam] = now
                    counts[_LONGEST, beam] = max(counts[_LONGEST, beam], now - counts[_LAST, beam])
                    counts[_LAST, beam] = now
                    counts[_LIT, beam] += 1
