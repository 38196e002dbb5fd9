"""The antenna patterns: the paper's panels, a round aperture, and a table."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from beamhop.arrays import Complexes, Floats

EFFICIENCY = 0.65  # of a usual aperture
_KNOT_STEP = 0.05  # in the Bessel function's argument
_KNOT_STEP_DB = 0.2
_KNOT_STEP_DEG = 1.0


class Pattern(Protocol):
    """The field that a beam sends in each direction. Directions are unit vectors in the array's frame."""

    @property
    def phase_shifters(self) -> int:
        """The number that an illuminated beam powers."""
        ...

    def field(self, users: Floats, beams: Floats) -> Complexes:
        """Return a[user, beam], with a peak of 1, for beams that are steered in these directions."""
        ...


def panel_columns(beams: int) -> int:
    """Return C, such that beam b has the panel in column b mod C and row b div C."""
    return 4 if beams == 7 else math.ceil(math.sqrt(beams))


@dataclass(frozen=True)
class Panels:
    """The paper's array: a panel for each beam, of isotropic elements half a wavelength apart, eq. (3)."""

    elements: tuple[int, int]  # of one panel: along the track, and across it

    @property
    def phase_shifters(self) -> int:
        """One for each element of a panel, eq. (4)."""
        return math.prod(self.elements)

    def field(self, users: Floats, beams: Floats) -> Complexes:
        """Return a[user, beam], the response (5) under the steering weights (10) to (12).

            a = mean over the panel's elements (m, n) of exp(jπ(m·ΔΦx + n·ΔΦy))

        ΔΦ is the user's direction cosines less the beam's. The elements are counted across the whole array,
        so the phase carries the panel's place. The mean is a Dirichlet kernel on each axis.
        """
        size = np.array(self.elements)
        offset = users[:, None, :2] - beams[:, :2]
        row, column = np.divmod(np.arange(len(beams)), panel_columns(len(beams)))
        middle = np.column_stack([column, row]) * size + (size - 1) / 2
        dirichlet = np.sinc(size * offset / 2) / np.sinc(offset / 2)
        field: Complexes = (dirichlet * np.exp(1j * np.pi * offset * middle)).prod(axis=-1)
        return field


class RoundPattern(ABC):
    """A pattern that is the same all round its boresight, wherever the beam is steered.

    A new one needs `off_boresight`, `knots_rad` and `gain_dbi`, and then runs compiled.
    """

    @property
    def phase_shifters(self) -> int:
        """None are charged, since the pattern has no elements."""
        return 0

    @property
    @abstractmethod
    def gain_dbi(self) -> float:
        """The gain on boresight, unless the scenario gives another."""

    @abstractmethod
    def off_boresight(self, angle_rad: Floats) -> Floats:
        """Return the field at these angles, with a peak of 1."""

    @abstractmethod
    def knots_rad(self) -> Floats:
        """Return angles, rising from 0, between which a cubic follows the field. It is level beyond them."""

    def field(self, users: Floats, beams: Floats) -> Complexes:
        """Return a[user, beam] for beams that are steered in these directions."""
        chord = np.linalg.norm(users[:, None] - beams, axis=-1)
        return self.off_boresight(chord_to_rad(chord)).astype(np.complex128)


def chord_to_rad(chord: Floats) -> Floats:
    """Return the angle between unit vectors that are this far apart. An arc cosine would lose small ones."""
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


@dataclass(frozen=True)
class Bessel(RoundPattern):
    """The pattern of an evenly illuminated disc, as in 3GPP TR 38.811, section 6.4.1."""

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


@dataclass(frozen=True, eq=False)
class Tabulated(RoundPattern):
    """Gain against the angle off boresight: straight in dB between the rows, and level beyond the last."""

    angles_deg: Floats  # rising from 0
    gains_dbi: Floats

    @property
    def gain_dbi(self) -> float:
        """The table's peak."""
        return float(self.gains_dbi.max())

    def off_boresight(self, angle_rad: Floats) -> Floats:
        """Return the field at these angles, relative to the table's peak."""
        gain_db = np.interp(np.degrees(angle_rad), self.angles_deg, self.gains_dbi) - self.gain_dbi
        field: Floats = 10 ** (gain_db / 20)
        return field

    def knots_rad(self) -> Floats:
        """Return the table's angles, with more between those whose gains lie far apart."""
        steps = np.maximum(
            abs(np.diff(self.gains_dbi)) / _KNOT_STEP_DB, np.diff(self.angles_deg) / _KNOT_STEP_DEG
        )
        spans = zip(itertools.pairwise(self.angles_deg), steps, strict=True)
        knots_deg = [np.linspace(*ends, math.ceil(count), endpoint=False) for ends, count in spans]
        knots_rad: Floats = np.radians(np.concatenate([*knots_deg, self.angles_deg[-1:]]))
        return knots_rad
