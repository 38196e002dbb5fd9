"""What all round patterns share: the field depends only on the angle off the beam's boresight."""

from abc import ABC, abstractmethod

import numpy as np

from beamhop.arrays import Complexes, Floats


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
