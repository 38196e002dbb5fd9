"""What the payload consumes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from beamhop.arrays import Floats, Ints, sums_by
from beamhop.shares import Illumination, beam_shares
from beamhop.signalling import Sweep

Watts = TypeVar("Watts", float, Floats)


class Consumption(NamedTuple):
    """What one cycle takes. The lists have an entry for each powered payload."""

    satellite_w: list[float]  # the mean over the slots
    peak_w: list[float]  # in the slot that draws most
    power_w: float  # of them all
    highest_peak_w: float
    radiated_w: float
    lit_slots: int


BeamPowers = tuple[list[float], list[float], float, int]  # mean, peak, radiated and count, of beams alone


@dataclass(frozen=True)
class PowerModel:
    """A fixed power, and for each illuminated beam its amplifier, its RF chain and its phase shifters.

        P = fixed + mean over slots of Σ over illuminated beams of (P_tx/η · shareᵉ + P_rf + N·P_ps)

    With every share at 1 this is eq. (28). A dark beam costs nothing, so sleep power belongs in `fixed_w`.
    A guard time saves nothing. A sweep adds its own beams, and leaves the slots only the rest of the time.
    """

    fixed_w: float
    rf_chain_w: float
    phase_shifter_w: float
    amplifier_efficiency: float
    tx_power_w: float
    phase_shifters: int  # of one beam
    slots: int
    back_off_exponent: float = 1.0
    sweep: Sweep | None = None

    @cached_property
    def amplifier_w(self) -> float:
        """What a beam's amplifier draws at full power, P_tx/η."""
        return self.tx_power_w / self.amplifier_efficiency

    @cached_property
    def circuits_w(self) -> float:
        """What an illuminated beam draws whatever its share, P_rf + N·P_ps."""
        return self.rf_chain_w + self.phase_shifters * self.phase_shifter_w

    @cached_property
    def beam_w(self) -> float:
        """What one beam draws at full power."""
        return self.amplifier_w + self.circuits_w

    def with_fixed_w(self, beams_w: Watts, payloads: Watts | int = 1) -> Watts:
        """Return the power of so many payloads, whose beams draw this together."""
        return payloads * self.fixed_w + beams_w

    @cached_property
    def signalling_w(self) -> float:
        """What the sweeps of all satellites draw."""
        return self.beam_w * sum(self.sweep.mean_beams) if self.sweep else 0.0

    def mean_w(self, beams_w: Watts, payloads: Watts | int = 1) -> Watts:
        """Return the mean power of all payloads, whose beams draw this in the mean slot."""
        if self.sweep:
            beams_w = self.signalling_w + (1 - self.sweep.time_share) * beams_w
        return self.with_fixed_w(beams_w, payloads)

    def power_w(self, lit_slots: Watts, payloads: Watts | int = 1) -> Watts:
        """Return the mean power of cycles in which so many beam-slots are illuminated at full power."""
        return self.mean_w(self.beam_w * lit_slots / self.slots, payloads)

    def consumption(self, pattern: Illumination, satellite_of_beam: Ints, payloads: int) -> Consumption:
        """Return what a pattern takes. A beam without a satellite must be dark."""
        mean_w, peak_w, radiated_w, lit_slots = self._of_beams(pattern, satellite_of_beam, payloads)
        if sweep := self.sweep:
            for satellite, beams in enumerate(sweep.mean_beams):
                mean_w[satellite] = self.beam_w * beams + (1 - sweep.time_share) * mean_w[satellite]
                peak_w[satellite] = max(self.beam_w * sweep.most_beams[satellite], peak_w[satellite])
            radiated_w = self.tx_power_w * sum(sweep.mean_beams) + (1 - sweep.time_share) * radiated_w
        mean_w = [self.with_fixed_w(own_w) for own_w in mean_w]
        peak_w = [self.with_fixed_w(own_w) for own_w in peak_w]
        return Consumption(mean_w, peak_w, sum(mean_w, 0.0), max(peak_w, default=0.0), radiated_w, lit_slots)

    def _of_beams(self, pattern: Illumination, satellite_of_beam: Ints, payloads: int) -> BeamPowers:
        shares = beam_shares(pattern)
        beams, slots = lit = shares.nonzero()
        places = satellite_of_beam[beams] * self.slots + slots
        slot_w = sums_by(places, self.shares_w(shares[lit]), payloads * self.slots).reshape(-1, self.slots)
        peak_w = slot_w.max(axis=1) * self.slots
        return slot_w.sum(axis=1).tolist(), peak_w.tolist(), self.radiated_w(float(shares.sum())), len(beams)

    def backed_off_w(self, share: Watts) -> Watts:
        """Return what an illuminated beam draws at this share of its full power."""
        drawn_w: Watts = self.amplifier_w * share**self.back_off_exponent + self.circuits_w
        return drawn_w

    def shares_w(self, shares: Floats) -> Floats:
        """Return what each beam-slot with one of these shares adds to a cycle's mean power."""
        return np.where(shares > 0, self.backed_off_w(shares), 0.0) / self.slots

    def radiated_w(self, share_sum: Watts) -> Watts:
        """Return the mean radiated power of cycles whose shares have these sums."""
        return self.tx_power_w * share_sum / self.slots
