"""From the bits that wait to each cycle's link."""

import dataclasses

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.link.allocation import deal_subbands, divide_by_need, whole_subbands
from beamhop.link.cycle import Link, LinkSettings, PlainLink
from beamhop.link.matrices import Channel
from beamhop.link.rates import spectral_efficiency

_FLOOR = 0.01  # of Shannon's rate, for a user under the lowest MODCOD, whose need would be endless
_LEAST_SINR = 1e-30


class Transmitter:
    """Makes each cycle's `Link`, and remembers whose turn it is for a sub-band."""

    def __init__(self, settings: LinkSettings) -> None:
        self.settings = settings
        self._last_user = np.full(settings.beams, -1)

    def connect(
        self,
        beam_of_user: Ints,
        waiting_bits: Floats,
        known: Channel,
        true: Channel,
        holders: Ints | None = None,
    ) -> Link:
        """Allocate the sub-bands to the users with bits waiting, and return the cycle's link.

        `holders` has the user of each (beam, sub-band), if the caller has chosen them.
        """
        settings = self.settings
        if holders is not None:
            beams = np.unique(beam_of_user[waiting_bits > 0])
            allocation = whole_subbands(beams, holders[beams])
        elif settings.allocation == "round_robin":
            allocation = deal_subbands(beam_of_user, waiting_bits, settings.subbands, self._last_user)
        else:
            slot_bits, slots = self._expected(beam_of_user, waiting_bits, known)
            allocation = divide_by_need(
                beam_of_user,
                waiting_bits,
                slot_bits,
                slots,
                self._last_user,
                in_time=settings.shares_subbands,
            )
        return PlainLink(settings, allocation, known, true)

    def retimed(self, hertz_seconds: float) -> "Transmitter":
        """Return a transmitter with slots of another length, whose turns go on from this one's."""
        other = type(self)(dataclasses.replace(self.settings, hertz_seconds=hertz_seconds))
        other._last_user = self._last_user
        return other

    def _expected(self, beam_of_user: Ints, waiting_bits: Floats, known: Channel) -> tuple[Floats, float]:
        """Return the bits to expect of each (user, sub-band) in a slot, and the slots that a beam may get.

        No pattern is chosen yet. So each beam is taken to interfere, without a precoder, for as much of the
        cycle as its users would need it alone.
        """
        settings = self.settings
        signal = known.own_snr(beam_of_user)
        needs = np.bincount(beam_of_user, waiting_bits / self._slot_bits(signal).sum(axis=1), settings.beams)
        most_lit = (settings.max_lit or np.inf) * len(known.amplitudes)
        lit_share = min(1.0, most_lit / max(int(np.count_nonzero(needs)), 1))
        duty = np.minimum(needs / settings.slots, lit_share)
        interference = known.interference(beam_of_user, settings.colours, duty)
        return self._slot_bits(signal / (interference + 1)), settings.slots * lit_share

    def _slot_bits(self, sinr: Floats) -> Floats:
        efficiency = spectral_efficiency(self.settings.modcods, sinr, sinr)
        floor = _FLOOR * np.log1p(sinr + _LEAST_SINR) / np.log(2)
        bits: Floats = np.maximum(efficiency, floor) * self.settings.hertz_seconds
        return bits
