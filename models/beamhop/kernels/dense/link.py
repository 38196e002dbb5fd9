"""The compiled twin of `PlainLink`, for the built-in precoders."""

from functools import cached_property

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.kernels.dense import sinr
from beamhop.kernels.dense.matrices import ChannelMatrices, MatrixScratch, gathered
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import RECEPTION, Link, LinkSettings
from beamhop.link.matrices import Channel
from beamhop.shares import Illumination, by_subband

_NO_RECEPTION = np.empty(0, RECEPTION)


class DenseLink(Link):
    """It gathers the matrices among all active beams at once."""

    _remembered: tuple[bytes, Floats] | None = None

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
        self.matrices = scratch.matrices(allocation, starts, users, known)

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        if self._remembered and pattern.dtype == bool and pattern.tobytes() == self._remembered[0]:
            return self._remembered[1] if true else self._remembered[1].copy()  # an algorithm may change it
        return self._add(pattern, true, _NO_RECEPTION)

    def remember(self, pattern: Bools, bits: Floats) -> None:
        """Keep the bits that a search has found for its pattern. The known channel must be the true one."""
        self._remembered = (pattern.tobytes(), bits)

    def reception(self, pattern: Illumination) -> Records:
        reception = np.zeros(self.settings.users, RECEPTION)
        self._add(pattern, True, reception)
        return reception

    def received_powers(self) -> Floats:
        powers = np.zeros((self.allocation.holders.shape[1], len(self.beams), len(self.beams)))
        sinr.received_powers(self.matrices, powers)
        return powers

    @cached_property
    def scaled(self) -> ChannelMatrices:
        """The same link with scratch for `known`, which kernels fill with the matrices at some shares."""
        return self.matrices._replace(known=np.empty_like(self.matrices.known))

    @cached_property
    def _true_lanes(self) -> Floats:
        return gathered(self.allocation, self.matrices.groups, self.true)

    def _add(self, pattern: Illumination, true: bool, reception: Records) -> Floats:
        bits = np.zeros(self.settings.users)
        known = self.matrices.known
        outdated = true and self.true is not self.known
        channel = self._true_lanes if outdated else known
        if pattern.dtype == bool:
            sinr.add_pattern(self.matrices, pattern, channel, outdated, bits, reception)
        else:
            spare = np.empty_like(known) if outdated else known
            sinr.add_shares(
                self.scaled, by_subband(pattern), known, channel, spare, outdated, bits, reception
            )
        return bits
