"""The antenna, the channel and the link that work out only the gains that are asked for."""

import itertools
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.patterns import Pattern
from beamhop.arrays import Complexes, Floats, Ints, Records, sums_by
from beamhop.errors import check_memory
from beamhop.kernels.antenna import fastest_antenna
from beamhop.kernels.dense.link import DenseLink
from beamhop.kernels.dense.matrices import MatrixScratch, scratch_bytes
from beamhop.kernels.sparse.couplings import (
    Aperture,
    Geometry,
    aperture_of,
    fill_own_powers,
    fill_strongest,
    steer,
)
from beamhop.kernels.sparse.reception import Listeners, received
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import RECEPTION, Link, LinkSettings
from beamhop.link.matrices import Channel
from beamhop.link.rates import spectral_efficiency
from beamhop.shares import Illumination

_REMEMBERED_SLOTS = 32
_MOST_LISTENERS = 100_000  # at once


class SparseAntenna(Antenna):
    """An antenna whose channels are sparse. Its pattern must be one that `aperture_of` takes."""

    def __init__(self, pattern: Pattern, centres_km: Floats, users_km: Floats) -> None:
        super().__init__(pattern, centres_km, users_km)
        aperture = aperture_of(pattern)
        assert aperture is not None
        self._aperture = aperture
        self._dense = fastest_antenna(pattern, centres_km, users_km)

    @cached_property
    def _used_beams(self) -> Ints:
        """The beams that can have a user. No other is ever active, so none is steered."""
        return np.arange(len(self.centres_km)) if self.kept_beams is None else np.unique(self.kept_beams)

    def _steer(self, states: Floats) -> tuple[Complexes, Ints]:
        return self._dense._steer(states)

    def channels(
        self, states: Floats, amplitudes: Floats, satellite_of_beam: Ints
    ) -> Iterator[tuple[Channel, Ints]]:
        """Yield what `Antenna.channels` does."""
        for own_states, own_amplitudes in zip(states, amplitudes, strict=True):
            channel = SparseChannel(
                self, self._aperture, self._used_beams, own_states, own_amplitudes, satellite_of_beam
            )
            yield channel, channel.strongest_beams() if self.kept_beams is None else self.kept_beams


class SparseChannel(Channel):
    """All algorithms of a run share it, and so the terms that any has worked out."""

    def __init__(
        self,
        antenna: Antenna,
        aperture: Aperture,
        used_beams: Ints,
        states: Floats,
        amplitudes: Floats,
        satellite_of_beam: Ints,
    ) -> None:
        super().__init__(
            partial(_all_gains, antenna, states, satellite_of_beam), amplitudes, satellite_of_beam
        )
        self.geometry = Geometry(
            aperture=aperture,
            states=states,
            users_km=antenna.users_km,
            amplitudes=amplitudes,
            satellite_of_beam=satellite_of_beam,
            axes=np.empty((len(states), 2, 3)),
            beam_terms=np.zeros((aperture.terms, len(satellite_of_beam))),
            user_terms=np.empty((len(antenna.users_km), len(states), aperture.terms)),
            has_terms=np.zeros(len(antenna.users_km), dtype=bool),
        )
        steer(self.geometry, antenna.centres_km, used_beams, np.zeros(aperture.terms))

    def strongest_beams(self) -> Ints:
        """Return what `strongest_beam` does."""
        beam_of_user = np.empty(self.amplitudes.shape[1], np.int64)
        fill_strongest(self.geometry, np.empty(len(self.satellite_of_beam)), beam_of_user)
        return beam_of_user

    def own_powers(self, beam_of_user: Ints) -> Floats:
        """Return what `Channel.own_powers` does."""
        powers = np.empty(len(beam_of_user))
        fill_own_powers(self.geometry, beam_of_user, powers)
        return powers

    def interference(self, beam_of_user: Ints, colours: Ints, shares: Floats) -> Floats:
        """Return what `Channel.interference` does."""
        lit = np.flatnonzero((shares > 0) & (self.satellite_of_beam >= 0))
        users, subbands = np.indices(self.amplitudes.shape[1:], np.int64).reshape(2, -1)
        everyone = Listeners(np.zeros_like(users), users, beam_of_user[users], subbands)
        _, interference = received(self.geometry, colours, lit, shares[lit].reshape(1, -1, 1), everyone)
        return interference.reshape(self.amplitudes.shape[1:])


def _all_gains(antenna: Antenna, states: Floats, satellite_of_beam: Ints) -> Complexes:
    pairs = len(antenna.users_km) * len(satellite_of_beam)
    check_memory(32 * pairs, "the gain of every beam at every user", "use problem.slot_bits instead")
    gains, _ = next(antenna.steered(states[None], satellite_of_beam))
    return gains


class Holdings(NamedTuple):
    """The holdings that have a fraction, row by row, and in a row user by user."""

    starts: Ints  # (row + 1,) the place of each row's first
    rows: Ints
    users: Ints
    subbands: Ints
    fractions: Floats

    def illuminated(self, shares: Floats) -> tuple[Ints, Ints]:
        """Return the slot and the place of each holding that has any of (slot, row, sub-band or 1) shares."""
        slots, rows = np.nonzero(shares.any(axis=2))
        counts = self.starts[rows + 1] - self.starts[rows]
        places = np.arange(counts.sum()) + (self.starts[rows + 1] - counts.cumsum()).repeat(counts)
        slots = slots.repeat(counts)
        if shares.shape[2] == 1:
            return slots, places
        is_sent = shares[slots, self.rows[places], self.subbands[places]] > 0
        return slots[is_sent], places[is_sent]


class _Sent(NamedTuple):
    """What is sent in some slots."""

    shares: Floats  # (slot, row, sub-band or 1)
    listeners: Listeners
    slots_held: Floats  # by each listener: its fraction, times the number of equal slots


class SparseLink(Link):
    """It gathers the matrices of all active beams only for an algorithm that needs them."""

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
        super().__init__(settings, allocation, known, true)
        self.starts = starts
        self.users = users
        self._scratch = scratch
        self._slot_bits: dict[bytes, Floats] = {}  # an algorithm's slots come again when they are sent

    @cached_property
    def holdings(self) -> Holdings:
        """The allocation as one list, since a city's row is many times as long as most."""
        allocation = self.allocation
        rows, places = np.nonzero(allocation.fractions > 0)
        order = np.argsort(rows * self.settings.users + allocation.holders[rows, places], kind="stable")
        held = rows, places[order]
        return Holdings(
            starts=np.searchsorted(rows, np.arange(len(self.beams) + 1)),
            rows=np.ascontiguousarray(rows),
            users=allocation.holders[held],
            subbands=allocation.subbands[held],
            fractions=allocation.fractions[held],
        )

    @cached_property
    def dense(self) -> DenseLink:
        """The same link, with the matrices among all active beams."""
        rows, holdings = self.allocation.holders.shape
        size_bytes = scratch_bytes(rows, rows, holdings, 1, "none")
        check_memory(size_bytes, f"the channel among {rows:,} active beams", "use greedy or a baseline")
        return DenseLink(
            self.settings, self.allocation, self.known, self.true, self._scratch, self.starts, self.users
        )

    def received_powers(self) -> Floats:
        return self.dense.received_powers()

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        if true and self.true is not self.known:
            return self._worked_out(pattern, is_outdated=True)
        keys = [slot.tobytes() + bytes([slot.ndim]) for slot in pattern.swapaxes(0, 1)]
        is_new = [key not in self._slot_bits for key in keys]
        bits = self._worked_out(pattern[:, is_new], is_outdated=False)
        for key in keys:
            if key in self._slot_bits:
                bits += self._slot_bits[key]
        if is_new == [True]:
            if len(self._slot_bits) >= _REMEMBERED_SLOTS:
                self._slot_bits.clear()
            self._slot_bits[keys[0]] = bits.copy()
        return bits

    def _worked_out(self, pattern: Illumination, *, is_outdated: bool) -> Floats:
        settings = self.settings
        bits = np.zeros(settings.users)
        for sent in self._sent(pattern):
            known_sinr = true_sinr = self._sinr(self.known, sent)
            if is_outdated:
                true_sinr = self._sinr(self.true, sent)
            bits += self._by_listener(sent, spectral_efficiency(settings.modcods, known_sinr, true_sinr))
        return bits * settings.hertz_seconds

    def reception(self, pattern: Illumination) -> Records:
        reception = np.zeros(self.settings.users, RECEPTION)
        for sent in self._sent(pattern):
            signal, interference = self._powers(self.true, sent)
            reception["signal"] += self._by_listener(sent, signal)
            reception["interference"] += self._by_listener(sent, interference)
            reception["uses"] += self._by_listener(sent, np.sign(signal + interference))
        return reception

    def _sent(self, pattern: Illumination) -> Iterator[_Sent]:
        """Yield a pattern's slots, a few at a time. A run of equal slots comes once."""
        if not len(self.beams) or not pattern.size:
            return
        holdings = self.holdings
        by_slot = np.atleast_3d(pattern.take(self.beams, axis=0)).swapaxes(0, 1)
        lengths = [len(list(run)) for _, run in itertools.groupby(slot.tobytes() for slot in by_slot)]
        repeats = np.array(lengths)
        firsts = repeats.cumsum() - repeats
        at_once = _MOST_LISTENERS // len(holdings.users) + 1
        for first in range(0, len(firsts), at_once):
            some = slice(first, first + at_once)
            shares = np.ascontiguousarray(by_slot[firsts[some]], np.float64)
            slots, held = holdings.illuminated(shares)
            listeners = Listeners(
                slots=slots,
                users=holdings.users[held],
                beams=self.beams[holdings.rows[held]],
                subbands=holdings.subbands[held],
            )
            yield _Sent(shares, listeners, holdings.fractions[held] * repeats[some][slots])

    def _sinr(self, channel: Channel, sent: _Sent) -> Floats:
        signal, interference = self._powers(channel, sent)
        return signal / (interference + 1)

    def _powers(self, channel: Channel, sent: _Sent) -> tuple[Floats, Floats]:
        geometry = cast(SparseChannel, channel).geometry
        return received(geometry, self.settings.colours, self.beams, sent.shares, sent.listeners)

    def _by_listener(self, sent: _Sent, values: Floats) -> Floats:
        """Return each user's sum of its listeners' values, over the slots that they hold."""
        return sums_by(sent.listeners.users, values * sent.slots_held, self.settings.users)
