"""The channel, and its matrix for each sub-band."""

from collections.abc import Callable

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.link.allocation import Allocation


class Channel:
    """The factors of eq. (9), with the noise scaled to 1.

        h[u, k, b] = amplitudes[s, u, k] · gains[u, b],        s = satellite_of_beam[b]

    `gains` is the field of the satellites' antennas. `amplitudes` has the link budget on boresight, the
    fading and the terminal's pattern. A beam without a satellite has −1, and is never active.
    """

    def __init__(
        self, gains: Complexes | Callable[[], Complexes], amplitudes: Floats, satellite_of_beam: Ints
    ) -> None:
        self._gains = gains
        self.amplitudes = amplitudes
        self.satellite_of_beam = satellite_of_beam

    @property
    def gains(self) -> Complexes:
        """The field as (user, beam). If a function was given, it is called when this is first read."""
        if callable(self._gains):
            self._gains = self._gains()
        return self._gains

    def own_powers(self, beam_of_user: Ints) -> Floats:
        """Return |gain|² from each user's own beam."""
        powers: Floats = np.abs(self.gains[np.arange(len(beam_of_user)), beam_of_user]) ** 2
        return powers

    def own_snr(self, beam_of_user: Ints) -> Floats:
        """Return the SNR of each (user, sub-band) from the user's own beam at full power."""
        amplitudes = self.amplitudes[self.satellite_of_beam[beam_of_user], np.arange(len(beam_of_user))]
        snr: Floats = amplitudes**2 * self.own_powers(beam_of_user)[:, None]
        return snr

    def interference(self, beam_of_user: Ints, colours: Ints, shares: Floats) -> Floats:
        """Return what each (user, sub-band) gets from all other beams at these shares, with no precoder."""
        powers = abs(self.gains) ** 2 * (colours[beam_of_user, None] == colours)
        powers[np.arange(len(beam_of_user)), beam_of_user] = 0
        is_own = self.satellite_of_beam[:, None] == np.arange(len(self.amplitudes))
        by_satellite = powers @ (shares[:, None] * is_own)
        interference: Floats = (self.amplitudes**2 * by_satellite.T[..., None]).sum(axis=0)
        return interference


def channel_matrices(channel: Channel, allocation: Allocation, colours: Ints) -> Complexes:
    """Return H as (holding, user, beam), eq. (15). Row b is the user who has that holding in beam b.

    A beam reaches only the users of its own colour.
    """
    beams = allocation.beams
    users = allocation.holders.T[..., None]
    subbands = allocation.subbands.T[..., None]
    amplitudes = channel.amplitudes[channel.satellite_of_beam[beams], users, subbands]
    same_colour = colours[beams, None] == colours[beams]
    matrices: Complexes = amplitudes * channel.gains[users, beams] * same_colour
    return matrices


def at_shares(matrices: Complexes, subbands: Ints, shares: Floats) -> Complexes:
    """Return H with each beam's column scaled by the root of its share of power.

    `subbands` is (beam, holding), and `shares` is (beam, sub-band). Where a share is 0, its row goes too.
    """
    on_holdings = shares.T[subbands.T]  # (holding, user, beam)
    is_sent = np.diagonal(on_holdings, axis1=1, axis2=2) > 0
    scaled: Complexes = matrices * np.sqrt(on_holdings) * is_sent[..., None]
    return scaled
