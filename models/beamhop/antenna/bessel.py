"""A round aperture, as in 3GPP TR 38.811, section 6.4.1."""

import math
from dataclasses import dataclass

import numpy as np

from beamhop.antenna.round import RoundPattern, chord_to_rad
from beamhop.arrays import Floats

EFFICIENCY = 0.65  # of a usual aperture
_KNOT_STEP = 0.05  # in x


@dataclass(frozen=True)
class Bessel(RoundPattern):
    """The pattern of an evenly illuminated disc."""

    diameter_m: float
    wavelength_m: float

    @property
    def size(self) -> float:
        """The circumference in wavelengths, πD/λ."""
        return math.pi * self.diameter_m / self.wavelength_m

    @property
    def highest_gain_dbi(self) -> float:
        """The gain (πD/λ)² of an aperture with no loss."""
        return 20 * math.log10(self.size)

    @property
    def gain_dbi(self) -> float:
        """The gain of an aperture of the usual efficiency."""
        return self.highest_gain_dbi + 10 * math.log10(EFFICIENCY)

    def off_boresight(self, angle_rad: Floats) -> Floats:
        """Return the field 2·J₁(x)/x, with x = (πD/λ)·sin θ and θ at most 90°."""
        from scipy.special import j1  # slow to import, and the paper's panels do without

        x = np.maximum(self.size * np.sin(np.minimum(angle_rad, math.pi / 2)), 1e-30)
        field: Floats = 2 * j1(x) / x
        return field

    def knots_rad(self) -> Floats:
        """Return angles up to 90°, some sixty to a sidelobe."""
        right_angle = math.sqrt(2)  # as a chord
        pieces = math.ceil(right_angle * (self.size + 10) / _KNOT_STEP)
        return chord_to_rad(np.linspace(0, right_angle, pieces + 1))
