"""The link through one cycle: from a pattern of illumination to each user's bits."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Complexes, Floats, Ints, Records
from beamhop.link.allocation import deal_subbands
from beamhop.link.matrices import Channel, channel_matrices
from beamhop.link.precoding import Normalisation, Precoder, mmse
from beamhop.link.rates import SHANNON, spectral_efficiency
from beamhop.link.sinr import received_powers, signal_and_interference, sinr

# A user's powers over noise, each summed over `uses` sub-bands and slots.
RECEPTION = np.dtype([("signal", float), ("interference", float), ("uses", float)])
_REMEMBERED_SLOTS = 256


class LinkSettings(NamedTuple):
    """What stays the same from cycle to cycle."""

    users: int
    colours: Ints  # of each beam
    subbands: int
    slots: int
    hertz_seconds: float  # of one sub-band in one slot
    precoder: str | Precoder = "mmse"  # one of `PRECODERS`, or a function
    normalisation: Normalisation = "per_panel"
    modcods: Records = SHANNON

    @property
    def beams(self) -> int:
        """The number of beams."""
        return len(self.colours)


class Link:
    """One cycle's sub-bands and channel. Only the active beams appear here, each as a *row*.

    The scheduler and the precoder see the `known` channel, and the bits cross the `true` one.
    """

    def __init__(
        self, settings: LinkSettings, beams: Ints, holders: Ints, known: Channel, true: Channel
    ) -> None:
        self.settings = settings
        self.beams = beams
        self.holders = holders  # (row, sub-band)
        self.known = known
        self.true = true

    @cached_property
    def known_matrices(self) -> Complexes:
        """H over the active beams, as the scheduler knows it."""
        return channel_matrices(self.known, self.beams, self.holders, self.settings.colours)

    @cached_property
    def true_matrices(self) -> Complexes:
        """H over the active beams, as it is."""
        return channel_matrices(self.true, self.beams, self.holders, self.settings.colours)

    def bits(self, pattern: Bools, *, true: bool = False) -> Floats:
        """Return the bits that a (beam, slot) pattern carries to each user, eq. (27)."""
        bits = np.zeros(self.settings.users)
        for rows in self._lit_rows(pattern):
            weights = self._weights(rows)
            known_sinr = sinr(_among(self.known_matrices, rows), weights)
            true_sinr = sinr(_among(self.true_matrices, rows), weights) if true else known_sinr
            bits += self.slot_bits_at(rows, known_sinr, true_sinr)
        return bits

    def slot_bits_at(self, rows: Ints, known_sinr: Floats, true_sinr: Floats) -> Floats:
        """Return each user's bits in one slot, from the SINRs of these rows as (sub-band, row)."""
        efficiency = spectral_efficiency(self.settings.modcods, known_sinr, true_sinr)
        return self._by_user(rows, efficiency) * self.settings.hertz_seconds

    def reception(self, pattern: Bools) -> Records:
        """Return each user's `RECEPTION` under a pattern, on the true channel."""
        reception = np.zeros(self.settings.users, RECEPTION)
        for rows in self._lit_rows(pattern):
            powers = received_powers(_among(self.true_matrices, rows), self._weights(rows))
            signal, interference = signal_and_interference(powers)
            reception["signal"] += self._by_user(rows, signal)
            reception["interference"] += self._by_user(rows, interference)
            reception["uses"] += self._by_user(rows, np.ones_like(signal))
        return reception

    def received_powers(self) -> Floats:
        """Return the known |HW|² as (sub-band, beam, stream), with every active beam illuminated."""
        rows = np.arange(len(self.beams))
        weights = self._weights(rows) if len(rows) else None
        powers: Floats = self.over_all_beams(received_powers(self.known_matrices, weights))
        return powers

    def over_all_beams(self, matrices: Records) -> Records:
        """Return (sub-band, row, row) as (sub-band, beam, beam), with zeros for beams that are not active."""
        spread = np.zeros((len(matrices), self.settings.beams, self.settings.beams), matrices.dtype)
        spread[:, self.beams[:, None], self.beams] = matrices
        return spread

    def _lit_rows(self, pattern: Bools) -> Iterator[Ints]:
        """Yield the rows of each slot that has any. A lit beam with nothing to send radiates nothing."""
        return (np.flatnonzero(lit) for lit in pattern[self.beams].T if lit.any())

    def _weights(self, rows: Ints) -> Complexes | None:
        """Return the weights of a slot. Searches meet the same slots again and again, so they are kept."""
        kept: dict[bytes, Complexes | None] = self.__dict__.setdefault("_kept_weights", {})
        weights = kept.get(rows.tobytes())
        if weights is None:
            if len(kept) >= _REMEMBERED_SLOTS:
                kept.clear()
            weights = kept[rows.tobytes()] = self._design(rows)
        return weights

    def _design(self, rows: Ints) -> Complexes | None:
        precoder = self.settings.precoder
        if callable(precoder):
            return precoder(_among(self.known_matrices, rows))
        if precoder == "mmse":
            return self._mmse(rows)
        if precoder == "mmse_cycle":  # the lit panels carry every stream, their own users' first
            dark = np.setdiff1d(np.arange(len(self.beams)), rows)
            return self._cycle_weights[:, rows[:, None], np.append(rows, dark)]
        return None

    @cached_property
    def _cycle_weights(self) -> Complexes:
        return self._mmse(np.arange(len(self.beams)))

    def _mmse(self, rows: Ints) -> Complexes:
        """Return the weights of these rows. Each colour has a precoder of its own."""
        weights = np.zeros((self.settings.subbands, len(rows), len(rows)), dtype=complex)
        colours = self.settings.colours[self.beams[rows]]
        for colour in np.unique(colours):
            own = np.flatnonzero(colours == colour)
            channel = _among(self.known_matrices, rows[own])
            weights[:, own[:, None], own] = mmse(channel, self.settings.normalisation)
        return weights

    def _by_user(self, rows: Ints, values: Floats) -> Floats:
        """Return each user's sum of (sub-band, row) values, over the sub-bands that it holds."""
        sums = np.bincount(self.holders[rows].T.ravel(), values.ravel(), self.settings.users)
        return sums.astype(np.float64, copy=False)


class Transmitter:
    """Makes each cycle's `Link`, and remembers whose turn it is for a sub-band."""

    def __init__(self, settings: LinkSettings) -> None:
        self.settings = settings
        self._last_user = np.full(settings.beams, -1)

    def connect(self, beam_of_user: Ints, waiting_bits: Floats, known: Channel, true: Channel) -> Link:
        """Deal out the sub-bands to the users with bits waiting, and return the cycle's link."""
        beams, holders = deal_subbands(beam_of_user, waiting_bits, self.settings.subbands, self._last_user)
        return Link(self.settings, beams, holders, known, true)


def _among(matrices: Complexes, rows: Ints) -> Complexes:
    return matrices[:, rows[:, None], rows]
