"""The compiled twins of `Link` and `Transmitter`, for the built-in precoders."""

from functools import cached_property

import numpy as np

from beamhop.arrays import Floats, Ints, Records
from beamhop.errors import InputError
from beamhop.kernels import sinr
from beamhop.kernels.allocation import deal_round_robin, group_users
from beamhop.kernels.by_need import compiled_by_need
from beamhop.kernels.lanes import WIDTH
from beamhop.kernels.matrices import SLOT, ChannelMatrices, design_for_cycle, gather
from beamhop.kernels.precoding import MMSE, MMSE_CYCLE, PRECODERS, SCRATCH_ROWS
from beamhop.kernels.shares import add_shares
from beamhop.link.allocation import Allocation, whole_subbands
from beamhop.link.cycle import RECEPTION, Link
from beamhop.link.matrices import Channel
from beamhop.link.settings import LinkSettings
from beamhop.link.transmitter import Transmitter
from beamhop.shares import Illumination, by_subband

_NO_RECEPTION = np.empty(0, RECEPTION)


def fastest_transmitter(settings: LinkSettings) -> Transmitter:
    """Return the compiled transmitter, or the plain one if the precoder is a function."""
    return (Transmitter if callable(settings.precoder) else CompiledTransmitter)(settings)


def compiled(link: Link) -> "CompiledLink":
    """Return a link that kernels can take. One under a user's own precoder is refused."""
    if not isinstance(link, CompiledLink):
        raise InputError("frugal, joint and optimal cannot work under a precoder of your own")
    return link


def matrices_of(link: Link) -> ChannelMatrices:
    """Return a link's matrices as kernels take them."""
    return compiled(link).matrices


def scratch_bytes(users: int, beams: int, subbands: int, slots: int, precoder: str) -> int:
    """Return the most memory that one transmitter and its link take."""
    rows = min(users, beams)
    matrices = 3 + 2 * (1 if precoder in ("none", "mmse_cycle") else slots)
    return matrices * -(-subbands // WIDTH) * rows * (rows + 1) * 2 * WIDTH * 8


class CompiledLink(Link):
    """A `Link` whose rates come from the kernels."""

    matrices: ChannelMatrices
    true_lanes: Floats  # the true channel, in the form of `matrices.known`

    def bits(self, pattern: Illumination, *, true: bool = False) -> Floats:
        """Return what `Link.bits` does."""
        return self._add(pattern, true, _NO_RECEPTION)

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
            add_shares(self.scaled, by_subband(pattern), known, channel, spare, outdated, bits, reception)
        return bits


class CompiledTransmitter(Transmitter):
    """A `Transmitter` that makes compiled links, and owns their scratch."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        self._precoder = PRECODERS[str(settings.precoder)]
        self._rows = min(settings.users, settings.beams)
        self._counts = np.empty(settings.beams, dtype=np.int64)
        self._whole = whole_subbands(
            np.arange(self._rows), np.empty((self._rows, settings.subbands), np.int64)
        )
        self._weights = np.empty((settings.slots if self._precoder == MMSE else 1, *self._shape(self._whole)))
        self._inverses = np.empty_like(self._weights)
        self._slots = np.zeros(settings.slots, SLOT)
        self._lit = np.zeros((settings.slots, self._rows), dtype=np.int64)
        self._spare = np.zeros((SCRATCH_ROWS, self._rows, 2 * WIDTH))

    def connect(self, beam_of_user: Ints, waiting_bits: Floats, known: Channel, true: Channel) -> Link:
        """Do what `Transmitter.connect` does."""
        settings = self.settings
        starts = np.empty(self._rows + 1, np.int64)
        users = np.empty(settings.users, np.int64)
        allocation = self._allocate(beam_of_user, waiting_bits, known, starts, users)
        link = CompiledLink(settings, allocation, known, true)
        link.matrices = ChannelMatrices(
            beams=allocation.beams,
            starts=starts,
            users=users,
            holders=allocation.holders,
            subbands=allocation.subbands,
            fractions=allocation.fractions,
            shares_subbands=settings.shares_subbands,
            colours=settings.colours,
            known=self._gather(allocation, known),
            precoder=self._precoder,
            common=settings.normalisation == "common",
            hertz_seconds=float(settings.hertz_seconds),
            modcods=settings.modcods,
            weights=np.empty_like(self._weights) if self._precoder == MMSE_CYCLE else self._weights,
            inverses=self._inverses,
            slots=self._slots,
            lit=self._lit,
            spare=self._spare,
        )
        link.true_lanes = link.matrices.known if true is known else self._gather(allocation, true)
        if self._precoder == MMSE_CYCLE:
            design_for_cycle(link.matrices)
        return link

    def _allocate(
        self, beam_of_user: Ints, waiting_bits: Floats, known: Channel, starts: Ints, users: Ints
    ) -> Allocation:
        """Return the allocation, and fill `starts` and `users`."""
        beams = np.empty(self._rows, np.int64)
        grouping = (beam_of_user, waiting_bits, self._counts, beams, starts, users)
        if self.settings.allocation == "round_robin":
            holders = np.empty_like(self._whole.holders)
            rows = deal_round_robin(*grouping, self._last_user, holders)
            return Allocation(
                beams[:rows], holders[:rows], self._whole.subbands[:rows], self._whole.fractions[:rows]
            )
        rows = group_users(*grouping)
        slot_bits, slots = self._expected(beam_of_user, waiting_bits, known)
        in_time = self.settings.shares_subbands
        return compiled_by_need(
            beams[:rows], starts, users, waiting_bits, slot_bits, slots, self._last_user, in_time=in_time
        )

    def _shape(self, allocation: Allocation) -> tuple[int, ...]:
        return -(-allocation.holders.shape[1] // WIDTH), self._rows, self._rows + 1, 2 * WIDTH

    def _gather(self, allocation: Allocation, channel: Channel) -> Floats:
        lanes = np.empty(self._shape(allocation))
        gather(
            allocation.beams,
            allocation.holders,
            allocation.subbands,
            self.settings.colours,
            channel.gains,
            channel.amplitudes,
            lanes,
        )
        return lanes
