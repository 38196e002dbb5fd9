"""What the payload consumes, eq. (28)."""

from dataclasses import dataclass
from typing import TypeVar

from beamhop.arrays import Floats

Count = TypeVar("Count", float, Floats)


@dataclass(frozen=True)
class PowerModel:
    """A fixed power, and for each lit beam its amplifier, its RF chain and its panel's phase shifters.

    A dark beam costs nothing, so sleep power belongs in `fixed_w`. A guard time saves nothing.
    """

    fixed_w: float
    rf_chain_w: float
    phase_shifter_w: float
    amplifier_efficiency: float
    tx_power_w: float
    elements: int
    slots: int

    @property
    def beam_w(self) -> float:
        return (
            self.tx_power_w / self.amplifier_efficiency
            + self.rf_chain_w
            + self.elements * self.phase_shifter_w
        )

    def power_w(self, lit_slots: Count) -> Count:
        """The mean over a cycle in which this many beam-slots are lit."""
        return self.fixed_w + self.beam_w * lit_slots / self.slots
