"""The compiled twin of `PlainLink`, for the built-in precoders."""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.kernels.dense import sinr
from beamhop.kernels.dense.matrices import ChannelMatrices, MatrixScratch, design_for_cycle, gather
from beamhop.kernels.dense.precoding import MMSE_CYCLE
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import RECEPTION, Link, LinkSettings
from beamhop.link.matrices import Channel
from beamhop.shares import Illumination, by_subband

if TYPE_CHECKING:
    from beamhop.kernels.dense.factored import FactoredSlots

_NO_RECEPTION = np.empty(0, RECEPTION)


def factors_of(channel: Channel) -> tuple[Complexes, Floats]:
    """Return a channel's gains and amplitudes in C order, as the kernels must have them."""
    return np.ascontiguousarray(channel.gains, complex), np.ascontiguousarray(channel.amplitudes)


class DenseLink(Link):
    """Its kernels work on the matrices among all active beams. LAPACK takes the slots with many lit."""

    def __init__(
        self,
        settings: LinkSettings,
        allocation: Allocation,
        known: Channel,
        true: Channel,
        scratch: MatrixScratch,
        starts: Ints,
        users: Ints,
    ) -> None:
        """`starts` and `users` are as `group_users` leaves them."""
        super().__init__(settings, allocation, known, true)
        self.blank = scratch.blank(allocation, starts, users, known)  # a kernel may gather just what it needs
        self.is_gathered = False
        self._many_lit = scratch.many_lit

    @property
    def matrices(self) -> ChannelMatrices:
        """`blank` with the known channel gathered, and with the precoder if that is designed once a cycle."""
        if not self.is_gathered:
            gather(self.blank, *factors_of(self.known), self.blank.known)
            if self.blank.precoder == MMSE_CYCLE:
                design_for_cycle(self.blank)
            self.is_gathered = True
        return self.blank

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        return self._add(pattern, true, _NO_RECEPTION)

    def reception(self, pattern: Illumination) -> Records:
        reception = np.zeros(self.settings.users, RECEPTION)
        self._add(pattern, True, reception)
        return reception

    def received_powers(self) -> Floats:
        if len(self.beams) >= self._many_lit:
            return self._factored.received_powers()
        powers = np.zeros((self.allocation.holders.shape[1], len(self.beams), len(self.beams)))
        sinr.received_powers(self.matrices, powers)
        return powers

    @cached_property
    def scaled(self) -> ChannelMatrices:
        """The same link with scratch for `known`, which kernels fill with the matrices at some shares."""
        return self.matrices._replace(known=np.empty_like(self.matrices.known))

    @cached_property
    def _true_lanes(self) -> Floats:
        lanes = np.empty_like(self.blank.known)
        gather(self.blank, *factors_of(self.true), lanes)
        return lanes

    @cached_property
    def _factored(self) -> "FactoredSlots":
        from beamhop.kernels.dense.factored import FactoredSlots  # scipy.linalg is slow to import

        return FactoredSlots(self.settings, self.allocation, self.known)

    def _add(self, pattern: Illumination, true: bool, reception: Records) -> Floats:
        bits = np.zeros(self.settings.users)
        outdated = true and self.true is not self.known
        if len(self.beams) >= self._many_lit:
            pattern = self._add_factored(pattern, outdated, bits, reception)
            if not pattern.size:
                return bits
        known = self.matrices.known
        channel = self._true_lanes if outdated else known
        if pattern.dtype == bool:
            sinr.add_pattern(self.matrices, pattern, channel, outdated, bits, reception)
        else:
            spare = np.empty_like(known) if outdated else known
            sinr.add_shares(
                self.scaled, by_subband(pattern), known, channel, spare, outdated, bits, reception
            )
        return bits

    def _add_factored(
        self, pattern: Illumination, outdated: bool, bits: Floats, reception: Records
    ) -> Illumination:
        """Do as `add_pattern` does for the slots that illuminate many, and return the other slots."""
        slots = by_subband(pattern[self.beams]).transpose(1, 2, 0)
        has_many = slots.any(axis=1).sum(axis=1) >= self._many_lit
        rows = np.arange(len(self.beams))
        channels = [self.true if outdated else self.known]
        if outdated and len(self.settings.modcods):  # which are chosen on the known one
            channels.append(self.known)
        for slot, repeats in Counter(shares.tobytes() for shares in slots[has_many]).items():
            shares = np.empty((self.settings.subbands, len(rows)))
            shares[:] = np.frombuffer(slot).reshape(-1, len(rows))
            signal, interference = self._factored.powers(shares, channels)
            sinrs = signal / (interference + 1)
            bits += repeats * self.slot_bits_at(rows, sinrs[-1], sinrs[0])
            if len(reception):
                reception["signal"] += repeats * self._by_user(rows, signal[0])
                reception["interference"] += repeats * self._by_user(rows, interference[0])
                reception["uses"] += repeats * self._by_user(rows, signal[0] + interference[0] > 0)
        return pattern.compress(~has_many, axis=1)
