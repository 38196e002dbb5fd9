"""The compiled twin of `Link`, for the built-in precoders."""

from functools import cached_property

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.errors import InputError
from beamhop.kernels.dense import sinr
from beamhop.kernels.dense.matrices import ChannelMatrices, MatrixScratch, gathered
from beamhop.link.cycle import RECEPTION, Link
from beamhop.shares import Illumination, by_subband

_NO_RECEPTION = np.empty(0, RECEPTION)


def compiled(link: Link) -> "CompiledLink":
    """Return a link that kernels can take. One under a user's own precoder is refused."""
    if not isinstance(link, CompiledLink):
        raise InputError("frugal, joint and optimal cannot work under a precoder of your own")
    return link


def matrices_of(link: Link) -> ChannelMatrices:
    """Return a link's matrices as kernels take them."""
    return compiled(link).matrices


class CompiledLink(Link):
    """A `Link` whose rates come from the kernels."""

    matrices: ChannelMatrices
    true_lanes: Floats  # the true channel, in the form of `matrices.known`
    _remembered: tuple[bytes, Floats] | None = None

    def prepare(self, scratch: MatrixScratch, starts: Ints, users: Ints) -> None:
        """Gather the matrices. `starts` and `users` are as `group_users` leaves them."""
        self.matrices = scratch.matrices(self.allocation, starts, users, self.known)
        self.true_lanes = self.matrices.known
        if self.true is not self.known:
            self.true_lanes = gathered(self.allocation, self.matrices.groups, self.true)

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        if self._remembered and pattern.dtype == bool and pattern.tobytes() == self._remembered[0]:
            return self._remembered[1] if true else self._remembered[1].copy()  # an algorithm may change it
        return self._add(pattern, true, _NO_RECEPTION)

    def remember(self, pattern: Bools, bits: Floats) -> None:
        """Keep the bits that a search has found for its pattern. The known channel must be the true one."""
        self._remembered = (pattern.tobytes(), bits)

    def reception(self, pattern: Illumination) -> Records:
        """Return what `Link.reception` does."""
        reception = np.zeros(self.settings.users, RECEPTION)
        self._add(pattern, True, reception)
        return reception

    def received_powers(self) -> Floats:
        """Return what `Link.received_powers` does."""
        powers = np.zeros((self.allocation.holders.shape[1], len(self.beams), len(self.beams)))
        sinr.received_powers(self.matrices, powers)
        return powers

    @cached_property
    def scaled(self) -> ChannelMatrices:
        """The same link with scratch for `known`, which kernels fill with the matrices at some shares."""
        return self.matrices._replace(known=np.empty_like(self.matrices.known))

    def _add(self, pattern: Illumination, true: bool, reception: Records) -> Floats:
        bits = np.zeros(self.settings.users)
        known = self.matrices.known
        outdated = true and self.true is not self.known
        channel = self.true_lanes if outdated else known
        if pattern.dtype == bool:
            sinr.add_pattern(self.matrices, pattern, channel, outdated, bits, reception)
        else:
            spare = np.empty_like(known) if outdated else known
            sinr.add_shares(
                self.scaled, by_subband(pattern), known, channel, spare, outdated, bits, reception
            )
        return bits
