"""The paper's array: a rectangular panel for each beam, side by side."""

import math
from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Complexes, Floats


def panel_columns(beams: int) -> int:
    """Return C, such that beam b has the panel in column b mod C and row b div C."""
    return 4 if beams == 7 else math.ceil(math.sqrt(beams))


@dataclass(frozen=True)
class Panels:
    """Panels of isotropic elements half a wavelength apart, eq. (3)."""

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
