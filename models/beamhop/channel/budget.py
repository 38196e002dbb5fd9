"""The link budget: from the transmitter's power to the signal-to-noise ratio on a beam's axis."""

import math
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats

BOLTZMANN_J_K = 1.380649e-23
LIGHT_KM_S = 299792.458


@dataclass(frozen=True)
class Budget:
    """The terms that are the same for all users."""

    frequency_ghz: float
    subband_mhz: float
    subband_power_w: float
    antenna_gain_dbi: float
    terminal_gain_dbi: float
    temperature_k: float
    noise_figure_db: float

    @property
    def eirp_dbw(self) -> float:
        """The EIRP on one sub-band."""
        return 10 * math.log10(self.subband_power_w) + self.antenna_gain_dbi

    @property
    def g_over_t_db_k(self) -> float:
        """The terminal's gain over its system temperature."""
        return self.terminal_gain_dbi - 10 * math.log10(self.temperature_k) - self.noise_figure_db

    @property
    def noise_dbw(self) -> float:
        """The noise k·T·B·F in one sub-band, eqs. (25) and (38)."""
        return (
            10 * math.log10(BOLTZMANN_J_K * self.temperature_k * self.subband_mhz * 1e6)
            + self.noise_figure_db
        )

    def free_space_db(self, range_km: Floats) -> Floats:
        """Return the free-space loss 20·log₁₀(4πd/λ)."""
        return 20 * np.log10(range_km * (4 * math.pi * self.frequency_ghz * 1e9 / LIGHT_KM_S))

    def snr_db(self, range_km: Floats, loss_db: Floats) -> Floats:
        """Return the SNR on boresight without fading, after free space (6) and the other losses (7)."""
        at_no_loss_db = self.eirp_dbw + self.terminal_gain_dbi - self.noise_dbw
        return at_no_loss_db - self.free_space_db(range_km) - loss_db

    def coupling_loss_db(self, snr_db: Floats) -> Floats:
        """Return the loss from the amplifier to the receiver, less both gains, that leaves this SNR."""
        return 10 * math.log10(self.subband_power_w) - self.noise_dbw - snr_db
