"""What the payload consumes."""

from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats


@dataclass(frozen=True)
class PowerModel:
    """A fixed power, and for each illuminated beam its amplifier, its RF chain and its phase shifters.

        P = fixed + mean over slots of Σ over illuminated beams of (P_tx/η · shareᵉ + P_rf + N·P_ps)

    With every share at 1 this is eq. (28). A dark beam costs nothing, so sleep power belongs in `fixed_w`.
    A guard time saves nothing.
    """

    fixed_w: float
    rf_chain_w: float
    phase_shifter_w: float
    amplifier_efficiency: float
    tx_power_w: float
    phase_shifters: int  # of one beam
    slots: int
    back_off_exponent: float = 1.0

    @property
    def amplifier_w(self) -> float:
        """What a beam's amplifier draws at full power, P_tx/η."""
        return self.tx_power_w / self.amplifier_efficiency

    @property
    def circuits_w(self) -> float:
        """What an illuminated beam draws whatever its share, P_rf + N·P_ps."""
        return self.rf_chain_w + self.phase_shifters * self.phase_shifter_w

    @property
    def beam_w(self) -> float:
        """What one beam draws at full power."""
        return self.amplifier_w + self.circuits_w

    def power_w(self, lit_slots: Floats) -> Floats:
        """Return the mean power of cycles in which so many beam-slots are illuminated at full power."""
        return self.fixed_w + self.beam_w * lit_slots / self.slots

    def shares_w(self, shares: Floats) -> Floats:
        """Return what each beam-slot with one of these shares adds to a cycle's mean power."""
        drawn_w = self.amplifier_w * shares**self.back_off_exponent + self.circuits_w
        return np.where(shares > 0, drawn_w, 0.0) / self.slots

    def radiated_w(self, share_sum: Floats) -> Floats:
        """Return the mean radiated power of cycles whose shares have these sums."""
        return self.tx_power_w * share_sum / self.slots
