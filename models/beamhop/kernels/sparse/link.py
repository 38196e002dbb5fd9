"""The compiled twin of `Link` on sparse channels."""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from beamhop.arrays import Floats, Ints, Records
from beamhop.kernels.jit import kernel
from beamhop.kernels.link import CompiledLink
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.scratch import MatrixScratch, scratch_bytes
from beamhop.kernels.sparse.channel import SparseChannel
from beamhop.link.cycle import RECEPTION
from beamhop.link.matrices import Channel
from beamhop.link.rates import spectral_efficiency
from beamhop.memory import check_memory
from beamhop.shares import Illumination

_REMEMBERED_SLOTS = 64


class SparseLink(CompiledLink):
    """It gathers the matrices of all active beams only for an algorithm that needs them."""

    def prepare(self, scratch: MatrixScratch, starts: Ints, users: Ints) -> None:
        """Keep what `matrices` would need."""
        self.starts = starts
        self.users = users
        self._scratch = scratch
        self._known_sinrs: dict[bytes, Floats] = {}  # an algorithm's slots come again when they are sent

    @cached_property
    def matrices(self) -> ChannelMatrices:  # type: ignore[override]
        """The known matrices among all active beams."""
        rows, holdings = self.allocation.holders.shape
        size_bytes = scratch_bytes(rows, rows, holdings, 1, "none")
        check_memory(size_bytes, f"the channel among {rows:,} active beams", "use greedy or a baseline")
        return self._scratch.matrices(self.allocation, self.starts, self.users, self.known)

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        settings = self.settings
        bits = np.zeros(settings.users)
        for rows, shares, repeats in self._distinct_slots(pattern):
            known_sinr = true_sinr = self._known_sinr(rows, shares)
            if true and self.true is not self.known:
                true_sinr = self._sinr(self.true, rows, shares)
            efficiency = spectral_efficiency(settings.modcods, known_sinr, true_sinr)
            self._credit(bits, rows, efficiency * (settings.hertz_seconds * repeats))
        return bits

    def reception(self, pattern: Illumination) -> Records:
        """Return what `Link.reception` does."""
        reception = np.zeros(self.settings.users, RECEPTION)
        for rows, shares, repeats in self._distinct_slots(pattern):
            signal, interference = self._powers(self.true, rows, shares)
            if shares.shape[1] > 1:
                interference *= np.take_along_axis(shares, self.allocation.subbands[rows], axis=1) > 0
            self._credit(reception["signal"], rows, signal * repeats)
            self._credit(reception["interference"], rows, interference * repeats)
            self._credit(reception["uses"], rows, np.where(signal + interference > 0, float(repeats), 0.0))
        return reception

    def _distinct_slots(self, pattern: Illumination) -> Iterator[tuple[Ints, Floats, int]]:
        """Yield the lit rows and their shares for each run of equal slots, and the run's length."""
        slots = pattern.take(self.beams, axis=0).swapaxes(0, 1)
        repeats = 0
        for slot, values in enumerate(slots):
            repeats += 1
            if slot + 1 == len(slots) or not np.array_equal(values, slots[slot + 1]):
                rows = np.flatnonzero(values if values.ndim == 1 else values.any(axis=1))
                if len(rows):
                    yield rows, np.ascontiguousarray(values[rows], np.float64).reshape(len(rows), -1), repeats
                repeats = 0

    def _known_sinr(self, rows: Ints, shares: Floats) -> Floats:
        key = rows.tobytes() + shares.tobytes() + bytes([shares.shape[1] > 1])
        if key not in self._known_sinrs:
            if len(self._known_sinrs) >= _REMEMBERED_SLOTS:
                self._known_sinrs.clear()
            self._known_sinrs[key] = self._sinr(self.known, rows, shares)
        return self._known_sinrs[key]

    def _sinr(self, channel: Channel, rows: Ints, shares: Floats) -> Floats:
        signal, interference = self._powers(channel, rows, shares)
        return signal / (interference + 1)

    def _powers(self, channel: Channel, rows: Ints, shares: Floats) -> tuple[Floats, Floats]:
        beams = self.beams[rows]
        holders = self.allocation.holders.take(rows, axis=0)
        subbands = self.allocation.subbands.take(rows, axis=0)
        return cast(SparseChannel, channel).powers(
            self.settings.colours, beams, shares, beams, holders, subbands
        )

    def _credit(self, totals: Floats, rows: Ints, values: Floats) -> None:
        _credit(self.allocation.holders, self.allocation.fractions, rows, values, totals)


@kernel
def _credit(holders: Ints, fractions: Floats, rows: Ints, values: Floats, totals: Floats) -> None:
    """Add each holding's fraction of its (lit row, holding) value to the total of its user."""
    for place, row in enumerate(rows):
        for holding, user in enumerate(holders[row]):
            totals[user] += values[place, holding] * fractions[row, holding]
