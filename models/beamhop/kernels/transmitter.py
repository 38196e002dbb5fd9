"""The compiled twin of `Transmitter`, and the way from its links to their matrices."""

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.errors import InputError
from beamhop.kernels.allocation import compiled_by_need, deal_round_robin, group_users
from beamhop.kernels.dense.link import DenseLink
from beamhop.kernels.dense.matrices import ChannelMatrices, MatrixScratch
from beamhop.kernels.sparse.link import SparseChannel, SparseLink
from beamhop.link.allocation import Allocation, whole_subbands
from beamhop.link.cycle import Link, LinkSettings
from beamhop.link.matrices import Channel
from beamhop.link.transmitter import Transmitter


def fastest_transmitter(settings: LinkSettings) -> Transmitter:
    """Return the compiled transmitter, or the plain one if the precoder is a function."""
    return (Transmitter if callable(settings.precoder) else CompiledTransmitter)(settings)


class CompiledTransmitter(Transmitter):
    """A `Transmitter` that makes compiled links, and owns their scratch."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        self._rows = min(settings.users, settings.beams)
        self._counts = np.empty(settings.beams, dtype=np.int64)
        holders = np.empty((self._rows, settings.subbands), np.int64)
        self._whole = whole_subbands(np.arange(self._rows), holders)
        self._used = self._whole  # as many of its rows as the latest cycle had
        self._scratch = MatrixScratch(settings)

    def connect(
        self,
        beam_of_user: Ints,
        waiting_bits: Floats,
        known: Channel,
        true: Channel,
        holders: Ints | None = None,
    ) -> Link:
        """Do what `Transmitter.connect` does."""
        starts = np.empty(self._rows + 1, np.int64)
        users = np.empty(self.settings.users, np.int64)
        allocation = self._allocate(beam_of_user, waiting_bits, known, holders, starts, users)
        kind = SparseLink if isinstance(known, SparseChannel) else DenseLink
        return kind(self.settings, allocation, known, true, self._scratch, starts, users)

    def _allocate(
        self,
        beam_of_user: Ints,
        waiting_bits: Floats,
        known: Channel,
        holders: Ints | None,
        starts: Ints,
        users: Ints,
    ) -> Allocation:
        """Return the allocation, and fill `starts` and `users`."""
        beams = np.empty(self._rows, np.int64)
        grouping = (beam_of_user, waiting_bits, self._counts, beams, starts, users)
        if holders is not None:
            rows = group_users(*grouping)
            return whole_subbands(beams[:rows], holders[beams[:rows]])
        if self.settings.allocation == "round_robin":
            holders = np.empty((self._rows, self.settings.subbands), np.int64)
            rows = deal_round_robin(*grouping, self._last_user, holders)
            if rows != len(self._used.beams):
                self._used = Allocation._make(part[:rows] for part in self._whole)
            return Allocation(beams[:rows], holders[:rows], self._used.subbands, self._used.fractions)
        rows = group_users(*grouping)
        slot_bits, slots = self._expected(beam_of_user, waiting_bits, known)
        in_time = self.settings.shares_subbands
        return compiled_by_need(
            beams[:rows], starts, users, waiting_bits, slot_bits, slots, self._last_user, in_time=in_time
        )


def dense_link(link: Link) -> DenseLink:
    """Return a link with the matrices that kernels take. One under a user's own precoder is refused."""
    if isinstance(link, DenseLink):
        return link
    if isinstance(link, SparseLink):
        return link.dense
    raise InputError("frugal, joint and optimal cannot work under a precoder of your own")


def matrices_of(link: Link) -> ChannelMatrices:
    """Return a link's matrices as kernels take them."""
    return dense_link(link).matrices
