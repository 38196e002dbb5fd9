"""The link through one cycle: from a pattern of illumination to each user's bits."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from beamhop.arrays import Bools, Complexes, Floats, Ints, Records, sums_by
from beamhop.link.allocation import Allocation
from beamhop.link.matrices import Channel, at_shares, channel_matrices
from beamhop.link.precoding import Normalisation, Precoder, mmse
from beamhop.link.rates import SHANNON, spectral_efficiency
from beamhop.link.sinr import received_powers, signal_and_interference, sinr
from beamhop.shares import Illumination, by_subband

MOST_COLOURS = 4

# A user's powers over noise, each summed over `uses` sub-bands and slots.
RECEPTION = np.dtype([("signal", float), ("interference", float), ("uses", float)])
_REMEMBERED_SLOTS = 256


@dataclass(frozen=True, eq=False)
class LinkSettings:
    """The link's dimensions and methods."""

    users: int
    colours: Ints  # of each beam
    subbands: int
    slots: int
    hertz_seconds: float  # of one sub-band in one slot
    precoder: str | Precoder = "mmse"  # one of `PRECODERS`, or a function
    normalisation: Normalisation = "per_panel"
    modcods: Records = field(default_factory=lambda: SHANNON)
    allocation: Literal["round_robin", "by_need"] = "round_robin"
    max_lit: int | None = None  # of a satellite; it tells an allocation by need how many slots a beam may get

    @cached_property
    def beams(self) -> int:
        """The number of beams."""
        return len(self.colours)

    @cached_property
    def shares_subbands(self) -> bool:
        """Whether users may share a sub-band in time. A precoder needs one user in each beam."""
        return self.allocation == "by_need" and self.precoder == "none"


class _Slot(NamedTuple):
    rows: Ints  # that are illuminated
    shares: Floats  # (row, sub-band)


class Link(ABC):
    """One cycle's allocation and channel. Only the active beams appear here, each as a *row*.

    The scheduler and the precoder see the `known` channel, and the bits cross the `true` one.
    """

    _remembered: tuple[bytes, Floats] | None = None

    def __init__(self, settings: LinkSettings, allocation: Allocation, known: Channel, true: Channel) -> None:
        self.settings = settings
        self.allocation = allocation
        self.beams = allocation.beams
        self.known = known
        self.true = true

    @cached_property
    def known_matrices(self) -> Complexes:
        """H over the active beams, as the scheduler knows it."""
        return channel_matrices(self.known, self.allocation, self.settings.colours)

    def expected_bits(self, pattern: Illumination) -> Floats:
        """Return the bits that a pattern carries to each user on the known channel, eq. (27)."""
        bits = self._recalled(pattern)
        return self._bits(pattern, true=False) if bits is None else bits.copy()  # an algorithm may change it

    def delivered_bits(self, pattern: Illumination) -> Floats:
        """Return the bits that a pattern carries to each user on the true channel."""
        bits = self._recalled(pattern)
        return self._bits(pattern, true=True) if bits is None else bits

    def remember(self, pattern: Bools, bits: Floats) -> None:
        """Keep the bits that a search has found for its pattern, if the known channel is the true one."""
        if self.true is self.known:
            self._remembered = (pattern.tobytes(), bits)

    def _recalled(self, pattern: Illumination) -> Floats | None:
        if self._remembered and pattern.dtype == bool and pattern.tobytes() == self._remembered[0]:
            return self._remembered[1]
        return None

    @abstractmethod
    def _bits(self, pattern: Illumination, *, true: bool) -> Floats: ...

    @abstractmethod
    def reception(self, pattern: Illumination) -> Records:
        """Return each user's `RECEPTION` under a pattern, on the true channel."""

    @abstractmethod
    def received_powers(self) -> Floats:
        """Return the known |HW|² as (holding, row, stream), with every active beam at full power."""

    def slot_bits_at(self, rows: Ints, known_sinr: Floats, true_sinr: Floats) -> Floats:
        """Return each user's bits in one slot, from the SINRs of these rows as (holding, row)."""
        efficiency = spectral_efficiency(self.settings.modcods, known_sinr, true_sinr)
        return self._by_user(rows, efficiency) * self.settings.hertz_seconds

    @property
    def satellites(self) -> int:
        """The number of satellites that serve."""
        return len(self.true.amplitudes)

    def over_all_beams(self, matrices: Records) -> Records:
        """Return (holding, row, row) as (sub-band, beam, beam), at each sub-band's largest holder.

        Beams that are not active have zeros.
        """
        settings = self.settings
        holdings = self.allocation.largest_holdings(settings.subbands)
        spread = np.zeros((settings.subbands, settings.beams, settings.beams), matrices.dtype)
        spread[:, self.beams[:, None], self.beams] = matrices[holdings.T, np.arange(len(self.beams))]
        return spread

    def _by_user(self, rows: Ints, values: Records) -> Floats:
        """Return each user's sum of (holding, row) values, each times the fraction that it holds."""
        held = values.T * self.allocation.fractions[rows]
        return sums_by(self.allocation.holders[rows].ravel(), held.ravel(), self.settings.users)


class PlainLink(Link):
    """The definition, in NumPy. It alone takes a precoder that is a function."""

    @cached_property
    def true_matrices(self) -> Complexes:
        """H over the active beams, as it is."""
        return channel_matrices(self.true, self.allocation, self.settings.colours)

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        bits = np.zeros(self.settings.users)
        for slot in self._slots(pattern):
            weights = self._weights(slot)
            known_sinr = sinr(self._within(slot, self.known_matrices), weights)
            true_sinr = sinr(self._within(slot, self.true_matrices), weights) if true else known_sinr
            bits += self.slot_bits_at(slot.rows, known_sinr, true_sinr)
        return bits

    def reception(self, pattern: Illumination) -> Records:
        reception = np.zeros(self.settings.users, RECEPTION)
        for slot in self._slots(pattern):
            powers = received_powers(self._within(slot, self.true_matrices), self._weights(slot))
            signal, interference = signal_and_interference(powers)
            reception["signal"] += self._by_user(slot.rows, signal)
            reception["interference"] += self._by_user(slot.rows, interference)
            reception["uses"] += self._by_user(slot.rows, signal + interference > 0)
        return reception

    def received_powers(self) -> Floats:
        return received_powers(self.known_matrices, self._weights(self._all_lit()))

    def _slots(self, pattern: Illumination) -> Iterator[_Slot]:
        """Yield each slot in which a row is lit. A lit beam with nothing to send radiates nothing."""
        for shares in by_subband(pattern)[self.beams].swapaxes(0, 1):
            rows = np.flatnonzero(shares.any(axis=1))
            if len(rows):
                yield _Slot(rows, np.broadcast_to(shares[rows], (len(rows), self.settings.subbands)))

    def _within(self, slot: _Slot, matrices: Complexes) -> Complexes:
        return at_shares(_among(matrices, slot.rows), self.allocation.subbands[slot.rows], slot.shares)

    def _weights(self, slot: _Slot) -> Complexes | None:
        """Return the weights of a slot. Searches meet the same slots again and again, so they are kept."""
        if self.settings.precoder == "none" or not len(slot.rows):
            return None
        kept = self._kept_weights
        key = slot.rows.tobytes() + slot.shares.tobytes()
        if key not in kept:
            if len(kept) >= _REMEMBERED_SLOTS:
                kept.clear()
            kept[key] = self._design(slot)
        return kept[key]

    @cached_property
    def _kept_weights(self) -> dict[bytes, Complexes]:
        return {}

    def _design(self, slot: _Slot) -> Complexes:
        precoder = self.settings.precoder
        if precoder == "mmse_cycle":  # the lit panels carry every stream, their own users' first
            dark = np.setdiff1d(np.arange(len(self.beams)), slot.rows)
            return self._cycle_weights[:, slot.rows[:, None], np.append(slot.rows, dark)]
        return self._by_satellite(self._within(slot, self.known_matrices), slot)

    @cached_property
    def _cycle_weights(self) -> Complexes:
        return self._by_satellite(self.known_matrices, self._all_lit())

    def _all_lit(self) -> _Slot:
        return _Slot(np.arange(len(self.beams)), np.ones((len(self.beams), self.settings.subbands)))

    def _by_satellite(self, channel: Complexes, slot: _Slot) -> Complexes:
        """Return the block-diagonal weights for a slot's channel.

        Each satellite designs its own block. The built-in precoder has one for each colour too.
        """
        precoder = self.settings.precoder
        beams = self.beams[slot.rows]
        groups = self.known.satellite_of_beam[beams] * MOST_COLOURS
        if not callable(precoder):
            groups += self.settings.colours[beams]
        weights = np.zeros_like(channel)
        for group in np.unique(groups):
            own = np.flatnonzero(groups == group)
            if callable(precoder):
                block = _own_weights(precoder, _among(channel, own), slot.shares[own])
            else:
                block = mmse(_among(channel, own), self.settings.normalisation)
            weights[:, own[:, None], own] = block
        return weights


def _own_weights(precoder: Precoder, channel: Complexes, shares: Floats) -> Complexes:
    """Return a user's weights. Its precoder never sees the row of a beam that is dark on a sub-band."""
    if shares.all():
        return precoder(channel)
    weights = np.zeros_like(channel)
    for subband, column in enumerate(shares.T):
        if len(lit := np.flatnonzero(column)):
            weights[subband, lit[:, None], lit] = precoder(_among(channel[[subband]], lit))[0]
    return weights


def _among(matrices: Complexes, rows: Ints) -> Complexes:
    return matrices[:, rows[:, None], rows]
