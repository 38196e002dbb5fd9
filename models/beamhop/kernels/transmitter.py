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

_INT = np.dtype(np.int64)  # which NumPy takes faster than the type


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
        settings = self.settings
        beams = np.empty(self._rows, _INT)
        starts = np.empty(self._rows + 1, _INT)
        users = np.empty(settings.users, _INT)
        if holders is None and settings.allocation == "round_robin":
            dealt = np.empty(self._whole.holders.shape, _INT)
            rows = deal_round_robin(
                beam_of_user, waiting_bits, self._counts, beams, starts, users, self._last_user, dealt
            )
            if rows != len(self._used.beams):
                self._used = Allocation._make(part[:rows] for part in self._whole)
            allocation = Allocation(beams[:rows], dealt[:rows], self._used.subbands, self._used.fractions)
        else:
            beams = beams[: group_users(beam_of_user, waiting_bits, self._counts, beams, starts, users)]
            if holders is None:
                slot_bits, slots = self._expected(beam_of_user, waiting_bits, known)
                allocation = compiled_by_need(
                    beams,
                    starts,
                    users,
                    waiting_bits,
                    slot_bits,
                    slots,
                    self._last_user,
                    in_time=settings.shares_subbands,
                )
            else:
                allocation = whole_subbands(beams, holders[beams])
        kind = SparseLink if isinstance(known, SparseChannel) else DenseLink
        return kind(settings, allocation, known, true, self._scratch, starts, users)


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
