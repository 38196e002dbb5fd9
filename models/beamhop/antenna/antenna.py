"""A pattern, steered at fixed cells from a moving satellite."""

import numpy as np

from beamhop.antenna.pattern import Pattern
from beamhop.arrays import Complexes, Floats, Ints
from beamhop.geometry.array_frame import directions
from beamhop.geometry.earth import to_space_km
from beamhop.link.association import strongest_beam


class Antenna:
    """The beams of one pattern, aimed at the centres of their cells, over a fixed set of users."""

    def __init__(self, pattern: Pattern, centres_km: Floats, users_km: Floats) -> None:
        self.pattern = pattern
        self.kept_beams: Ints | None = None  # each user's beam, if it is not to have the strongest
        self._centres_km = np.ascontiguousarray(to_space_km(centres_km))
        self._users_km = np.ascontiguousarray(to_space_km(users_km))

    def gains(self, state: Floats) -> tuple[Complexes, Ints]:
        """Return the field a[user, beam] under a satellite in this state, and each user's beam."""
        gains, strongest = self._steer(state)
        return gains, strongest if self.kept_beams is None else self.kept_beams

    def _steer(self, state: Floats) -> tuple[Complexes, Ints]:
        gains = self.pattern.field(directions(state, self._users_km), directions(state, self._centres_km))
        return gains, strongest_beam(gains)
