"""The antenna, the channel and the link that work out only the gains that are asked for."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import cast

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.patterns import Pattern
from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.errors import check_memory
from beamhop.kernels.antenna import fastest_antenna
from beamhop.kernels.dense.link import DenseLink
from beamhop.kernels.dense.matrices import MatrixScratch, scratch_bytes
from beamhop.kernels.jit import kernel
from beamhop.kernels.sparse.couplings import (
    TERMS,
    Aperture,
    Geometry,
    aperture_of,
    fill_own_powers,
    fill_strongest,
    lit_beams,
    receive,
    steer,
)
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import RECEPTION, Link, LinkSettings
from beamhop.link.matrices import Channel
from beamhop.link.rates import spectral_efficiency
from beamhop.shares import Illumination

_REMEMBERED_SLOTS = 64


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
            beam_terms=np.zeros((TERMS, len(satellite_of_beam))),
            user_terms=np.empty((*amplitudes.shape[:2], TERMS)),
            has_terms=np.zeros(amplitudes.shape[:2], dtype=bool),
        )
        steer(self.geometry, antenna.centres_km, used_beams, np.zeros(TERMS))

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
        sorted_lit = lit_beams(self.geometry, colours, lit, shares)
        receive(self.geometry, sorted_lit, colours, beams, holders, subbands, leaks, signal, interference)
        return signal, interference


def _all_gains(antenna: Antenna, states: Floats, satellite_of_beam: Ints) -> Complexes:
    pairs = len(antenna.users_km) * len(satellite_of_beam)
    check_memory(32 * pairs, "the gain of every beam at every user", "use problem.slot_bits instead")
    gains, _ = next(antenna.steered(states[None], satellite_of_beam))
    return gains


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
        self._known_sinrs: dict[bytes, Floats] = {}  # an algorithm's slots come again when they are sent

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
