"""What the model asks of an antenna pattern."""

from typing import Protocol

from beamhop.arrays import Complexes, Floats


class Pattern(Protocol):
    """The field that a beam sends in each direction. Directions are unit vectors in the array's frame."""

    @property
    def phase_shifters(self) -> int:
        """The number that an illuminated beam powers."""
        ...

    def field(self, users: Floats, beams: Floats) -> Complexes:
        """Return a[user, beam], with a peak of 1, for beams that are steered in these directions."""
        ...
