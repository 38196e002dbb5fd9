"""The antenna, the channel and the link that work out only the gains that are asked for."""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.errors import check_memory
from beamhop.kernels.dense.link import CompiledLink
from beamhop.kernels.dense.matrices import ChannelMatrices, MatrixScratch, scratch_bytes
from beamhop.kernels.jit import kernel
from beamhop.kernels.sparse.couplings import (
    TERMS,
    Aperture,
    Sight,
    fill_own_powers,
    fill_strongest,
    lit_beams,
    receive,
    steer,
)
from beamhop.link.cycle import RECEPTION
from beamhop.link.matrices import Channel
from beamhop.link.rates import spectral_efficiency
from beamhop.shares import Illumination

_REMEMBERED_SLOTS = 64


class SparseAntenna(Antenna):
    """Another antenna, whose channels are sparse."""

    def __init__(self, antenna: Antenna, aperture: Aperture) -> None:
        vars(self).update(vars(antenna))
        self._dense = antenna
        self._aperture = aperture

    @cached_property
    def _used_beams(self) -> Ints:
        """The beams that can have a user. No other is ever active, so none is steered."""
        return np.arange(len(self.centres_km)) if self.kept_beams is None else np.unique(self.kept_beams)

    def gains(self, state: Floats) -> tuple[Complexes, Ints]:
        """Return what `Antenna.gains` does."""
        return self._dense.gains(state)

    def channels(
        self, states: Floats, amplitudes: Floats, satellite_of_beam: Ints
    ) -> Iterator[tuple[Channel, Ints]]:
        """Yield what `Antenna.channels` does."""
        for own_states, own_amplitudes in zip(states, amplitudes, strict=True):
            channel = SparseChannel(
                self._dense, self._aperture, self._used_beams, own_states, own_amplitudes, satellite_of_beam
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
        self.amplitudes = amplitudes
        self.satellite_of_beam = satellite_of_beam
        self._antenna = antenna
        self.sight = Sight(
            aperture=aperture,
            states=states,
            users_km=antenna.users_km,
            amplitudes=amplitudes,
            satellite_of_beam=satellite_of_beam,
            axes=np.empty((len(states), 2, 3)),
            beam_terms=np.zeros((TERMS, len(satellite_of_beam))),
            user_terms=np.empty((*amplitudes.shape[:2], TERMS)),
            has_terms=np.zeros(amplitudes.shape[:2], dtype=bool),
        )
        steer(self.sight, antenna.centres_km, used_beams, np.zeros(TERMS))

    @cached_property
    def gains(self) -> Complexes:  # type: ignore[override]
        """The field of every beam at every user."""
        pairs = self.amplitudes.shape[1] * len(self.satellite_of_beam)
        check_memory(32 * pairs, "the gain of every beam at every user", "use problem.slot_bits instead")
        dense, _ = next(
            self._antenna.channels(self.sight.states[None], self.amplitudes[None], self.satellite_of_beam)
        )
        return dense.gains

    def strongest_beams(self) -> Ints:
        """Return what `strongest_beam` does."""
        beam_of_user = np.empty(self.amplitudes.shape[1], np.int64)
        fill_strongest(self.sight, np.empty(len(self.satellite_of_beam)), beam_of_user)
        return beam_of_user

    def own_powers(self, beam_of_user: Ints) -> Floats:
        """Return what `Channel.own_powers` does."""
        powers = np.empty(len(beam_of_user))
        fill_own_powers(self.sight, beam_of_user, powers)
        return powers

    def interference(self, beam_of_user: Ints, colours: Ints, shares: Floats) -> Floats:
        """Return what `Channel.interference` does."""
        lit = np.flatnonzero((shares > 0) & (self.satellite_of_beam >= 0))
        places: Ints = np.indices(self.amplitudes.shape[1:], np.int64)
        holders, subbands = places
        return self.powers(colours, lit, shares[lit, None], beam_of_user, holders, subbands)[1]

    def powers(
        self, colours: Ints, lit: Ints, shares: Floats, beams: Ints, holders: Ints, subbands: Ints
    ) -> tuple[Floats, Floats]:
        """Return the signal and the interference of the (row, holding) holders in `beams`.

        The beams `lit` are illuminated, with (beam, sub-band or 1) shares.
        """
        signal, interference = np.empty((2, *holders.shape))
        leaks = np.empty((holders.shape[1], len(self.amplitudes) + 1))
        sorted_lit = lit_beams(self.sight, colours, lit, shares)
        receive(self.sight, sorted_lit, colours, beams, holders, subbands, leaks, signal, interference)
        return signal, interference


class SparseLink(CompiledLink):
    """It gathers the matrices of all active beams only for an algorithm that needs them."""

    def prepare(self, scratch: MatrixScratch, starts: Ints, users: Ints) -> None:
        """Keep what `matrices` would need."""
        self.starts = starts
        self.users = users
        self._scratch = scratch
        self._known_sinrs: dict[bytes, Floats] = {}  # an algorithm's slots come again when they are sent

    @cached_property
    def matrices(self) -> ChannelMatrices:  # type: ignore[override]
        """The known matrices among all active beams."""
        rows, holdings = self.allocation.holders.shape
        size_bytes = scratch_bytes(rows, rows, holdings, 1, "none")
        check_memory(size_bytes, f"the channel among {rows:,} active beams", "use greedy or a baseline")
        return self._scratch.matrices(self.allocation, self.starts, self.users, self.known)

    def _bits(self, pattern: Illumination, *, true: bool) -> Floats:
        settings = self.settings
        bits = np.zeros(settings.users)
        for rows, shares, repeats in self._distinct_slots(pattern):
            known_sinr = true_sinr = self._known_sinr(rows, shares)
            if true and self.true is not self.known:
                true_sinr = self._sinr(self.true, rows, shares)
            efficiency = spectral_efficiency(settings.modcods, known_sinr, true_sinr)
            self._credit(bits, rows, efficiency * (settings.hertz_seconds * repeats))
        return bits

    def reception(self, pattern: Illumination) -> Records:
        """Return what `Link.reception` does."""
        reception = np.zeros(self.settings.users, RECEPTION)
        for rows, shares, repeats in self._distinct_slots(pattern):
            signal, interference = self._powers(self.true, rows, shares)
            if shares.shape[1] > 1:
                interference *= np.take_along_axis(shares, self.allocation.subbands[rows], axis=1) > 0
            self._credit(reception["signal"], rows, signal * repeats)
            self._credit(reception["interference"], rows, interference * repeats)
            self._credit(reception["uses"], rows, np.where(signal + interference > 0, float(repeats), 0.0))
        return reception

    def _distinct_slots(self, pattern: Illumination) -> Iterator[tuple[Ints, Floats, int]]:
        """Yield the lit rows and their shares for each run of equal slots, and the run's length."""
        slots = pattern.take(self.beams, axis=0).swapaxes(0, 1)
        repeats = 0
        for slot, values in enumerate(slots):
            repeats += 1
            if slot + 1 == len(slots) or not np.array_equal(values, slots[slot + 1]):
                rows = np.flatnonzero(values if values.ndim == 1 else values.any(axis=1))
                if len(rows):
                    yield rows, np.ascontiguousarray(values[rows], np.float64).reshape(len(rows), -1), repeats
                repeats = 0

    def _known_sinr(self, rows: Ints, shares: Floats) -> Floats:
        key = rows.tobytes() + shares.tobytes() + bytes([shares.shape[1] > 1])
        if key not in self._known_sinrs:
            if len(self._known_sinrs) >= _REMEMBERED_SLOTS:
                self._known_sinrs.clear()
            self._known_sinrs[key] = self._sinr(self.known, rows, shares)
        return self._known_sinrs[key]

    def _sinr(self, channel: Channel, rows: Ints, shares: Floats) -> Floats:
        signal, interference = self._powers(channel, rows, shares)
        return signal / (interference + 1)

    def _powers(self, channel: Channel, rows: Ints, shares: Floats) -> tuple[Floats, Floats]:
        beams = self.beams[rows]
        holders = self.allocation.holders.take(rows, axis=0)
        subbands = self.allocation.subbands.take(rows, axis=0)
        return cast(SparseChannel, channel).powers(
            self.settings.colours, beams, shares, beams, holders, subbands
        )

    def _credit(self, totals: Floats, rows: Ints, values: Floats) -> None:
        _credit(self.allocation.holders, self.allocation.fractions, rows, values, totals)


@kernel
def _credit(holders: Ints, fractions: Floats, rows: Ints, values: Floats, totals: Floats) -> None:
    """Add each holding's fraction of its (lit row, holding) value to the total of its user."""
    for place, row in enumerate(rows):
        for holding, user in enumerate(holders[row]):
            totals[user] += values[place, holding] * fractions[row, holding]
