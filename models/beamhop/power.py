"""What the payload consumes."""

from dataclasses import dataclass

from beamhop.arrays import Floats


@dataclass(frozen=True)
class PowerModel:
    """A fixed power, and for each illuminated beam its amplifier, its RF chain and its phase shifters.

    A dark beam costs nothing, so sleep power belongs in `fixed_w`. A guard time saves nothing.
    """

    fixed_w: float
    rf_chain_w: float
    phase_shifter_w: float
    amplifier_efficiency: float
    tx_power_w: float
    phase_shifters: int  # of one beam
    slots: int

    @property
    def beam_w(self) -> float:
        """What one beam draws while it is illuminated: P_tx/η + P_rf + N·P_ps."""
        amplifier_w = self.tx_power_w / self.amplifier_efficiency
        return amplifier_w + self.rf_chain_w + self.phase_shifters * self.phase_shifter_w

    def power_w(self, lit_slots: Floats) -> Floats:
        """Return the mean power of cycles in which so many beam-slots are illuminated, eq. (28)."""
        return self.fixed_w + self.beam_w * lit_slots / self.slots
