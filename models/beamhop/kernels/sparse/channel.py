"""A `Channel` that works out only the gains that are asked for."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.arrays import Complexes, Floats, Ints
from beamhop.kernels.sparse.couplings import TERMS, Aperture
from beamhop.kernels.sparse.receive import Sight, fill_own_powers, fill_strongest, lit_beams, receive, steer
from beamhop.link.matrices import Channel
from beamhop.memory import check_memory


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
