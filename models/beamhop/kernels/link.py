"""The compiled twins of `Link` and `Transmitter`, for the built-in precoders."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.errors import InputError
from beamhop.kernels import sinr
from beamhop.kernels.lanes import WIDTH
from beamhop.kernels.matrices import SLOT, ChannelMatrices, connect, design_for_cycle, gather
from beamhop.kernels.precoding import MMSE, MMSE_CYCLE, PRECODERS, SCRATCH_ROWS
from beamhop.link.cycle import RECEPTION, Link, LinkSettings, Transmitter
from beamhop.link.matrices import Channel

_NO_RECEPTION = np.empty(0, RECEPTION)


def fastest_transmitter(settings: LinkSettings) -> Transmitter:
    """Return the compiled transmitter, or the plain one if the precoder is a function."""
    return (Transmitter if callable(settings.precoder) else CompiledTransmitter)(settings)


def matrices_of(link: Link) -> ChannelMatrices:
    """Return a link as kernels take it. A link under a user's own precoder is refused."""
    if not isinstance(link, CompiledLink):
        raise InputError("frugal and optimal cannot work under a precoder of your own")
    return link.matrices


def scratch_bytes(users: int, beams: int, subbands: int, slots: int, precoder: str) -> int:
    """Return the most memory that one transmitter and its link take."""
    rows = min(users, beams)
    matrices = 3 + 2 * (1 if precoder in ("none", "mmse_cycle") else slots)
    return matrices * -(-subbands // WIDTH) * rows * (rows + 1) * 2 * WIDTH * 8


class CompiledLink(Link):
    """A `Link` whose rates come from the kernels."""

    matrices: ChannelMatrices
    true_lanes: Floats  # the true channel, in the form of `matrices.known`

    def bits(self, pattern: Bools, *, true: bool = False) -> Floats:
        """Return what `Link.bits` does."""
        bits = np.zeros(self.settings.users)
        outdated = true and self.true is not self.known
        channel = self.true_lanes if outdated else self.matrices.known
        sinr.add_pattern(self.matrices, pattern, channel, outdated, bits, _NO_RECEPTION)
        return bits

    def reception(self, pattern: Bools) -> Records:
        """Return what `Link.reception` does."""
        reception = np.zeros(self.settings.users, RECEPTION)
        sinr.add_pattern(self.matrices, pattern, self.true_lanes, False, np.zeros(len(reception)), reception)
        return reception

    def received_powers(self) -> Floats:
        """Return what `Link.received_powers` does."""
        powers = np.zeros((self.settings.subbands, self.settings.beams, self.settings.beams))
        sinr.received_powers(self.matrices, powers)
        return powers


class CompiledTransmitter(Transmitter):
    """A `Transmitter` that makes compiled links, and owns their scratch."""

    def __init__(self, settings: LinkSettings) -> None:
        super().__init__(settings)
        self._precoder = PRECODERS[str(settings.precoder)]
        self._rows = min(settings.users, settings.beams)
        self._shape = (-(-settings.subbands // WIDTH), self._rows, self._rows + 1, 2 * WIDTH)
        self._counts = np.empty(settings.beams, dtype=np.int64)
        self._weights = np.empty((settings.slots if self._precoder == MMSE else 1, *self._shape))
        self._inverses = np.empty_like(self._weights)
        self._slots = np.zeros(settings.slots, SLOT)
        self._lit = np.zeros((settings.slots, self._rows), dtype=np.int64)
        self._spare = np.empty((SCRATCH_ROWS, self._rows, 2 * WIDTH))

    def connect(self, beam_of_user: Ints, waiting_bits: Floats, known: Channel, true: Channel) -> Link:
        """Do what `Transmitter.connect` does."""
        settings = self.settings
        beams = np.empty(self._rows, np.int64)
        starts = np.empty(self._rows + 1, np.int64)
        users = np.empty(settings.users, np.int64)
        holders = np.empty((self._rows, settings.subbands), np.int64)
        lanes = np.empty(self._shape)
        rows = connect(
            beam_of_user,
            waiting_bits,
            self._last_user,
            self._counts,
            beams,
            starts,
            users,
            holders,
            settings.colours,
            known.gains,
            known.amplitudes,
            lanes,
        )
        link = CompiledLink(settings, beams[:rows], holders[:rows], known, true)
        link.matrices = ChannelMatrices(
            beams=link.beams,
            starts=starts,
            users=users,
            holders=holders,
            colours=settings.colours,
            known=lanes,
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
        link.true_lanes = lanes
        if true is not known:
            link.true_lanes = np.empty(self._shape)
            gather(link.beams, holders, settings.colours, true.gains, true.amplitudes, link.true_lanes)
        if self._precoder == MMSE_CYCLE:
            design_for_cycle(link.matrices)
        return link
