"""|a[user, beam]|² for one user and many beams, from a few numbers for each direction."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.antenna.panels import Panels
from beamhop.antenna.pattern import Pattern
from beamhop.antenna.round import RoundPattern
from beamhop.arrays import Floats
from beamhop.kernels.array_frame import array_axes, dot, ray_to
from beamhop.kernels.jit import inline, summing
from beamhop.kernels.round import Cubics, cubics, field_at

# A direction's terms. For a round pattern they are its unit vector. For panels they are the cosine and the
# sine of πΦ/2 and of N·πΦ/2, along the track and then across it.
TERMS = 8
_FLOOR = 1e-11  # above and below a quotient, it makes 0/0 on the axis 1, and moves no power by more
_NO_CUBICS = Cubics(np.empty(0), np.empty((0, 4)), np.empty(0, np.int64), 0.0)


class Aperture(NamedTuple):
    """Panels if it has elements, and else a round pattern."""

    along: int
    across: int
    cubics: Cubics


def aperture_of(pattern: Pattern) -> Aperture | None:
    """Return a pattern as these kernels take it, or None if they cannot."""
    if isinstance(pattern, Panels):
        return Aperture(*pattern.elements, _NO_CUBICS)
    return Aperture(0, 0, cubics(pattern)) if isinstance(pattern, RoundPattern) else None


@inline
def fill_terms(aperture: Aperture, state: Floats, axes: Floats, point_km: Floats, terms: Floats) -> None:
    """Fill the terms of the direction from a satellite to a point. `axes` is as `fill_axes` leaves it."""
    ray = ray_to(state, point_km)
    if aperture.along == 0:
        terms[0], terms[1], terms[2] = ray
        return
    for axis, elements in enumerate((aperture.along, aperture.across)):
        half = math.pi / 2 * dot(ray, (axes[axis, 0], axes[axis, 1], axes[axis, 2]))
        turn = complex(math.cos(half), math.sin(half))
        wide = _power(turn, elements)
        terms[4 * axis] = turn.real
        terms[4 * axis + 1] = turn.imag
        terms[4 * axis + 2] = wide.real
        terms[4 * axis + 3] = wide.imag


@inline
def fill_axes(state: Floats, axes: Floats) -> None:
    """Fill (2, 3) with the unit vectors along a satellite's track and across it."""
    for axis, vector in enumerate(array_axes(state)):
        axes[axis, 0], axes[axis, 1], axes[axis, 2] = vector


@inline
def _power(base: complex, exponent: int) -> complex:
    power = complex(1.0)
    while exponent:
        if exponent & 1:
            power *= base
        base *= base
        exponent >>= 1
    return power


@inline
def _dirichlet(
    user: tuple[float, ...], beams: Floats, first: int, at: int, elements: int
) -> tuple[float, float]:
    """Return sin²(Nθ) and N²·sin²θ on one axis, each with `_FLOOR`."""
    above = user[3] * beams[first + 2, at] - user[2] * beams[first + 3, at]
    below = elements * (user[1] * beams[first, at] - user[0] * beams[first + 1, at])
    return above * above + _FLOOR, below * below + _FLOOR


@summing
def fill_powers(
    aperture: Aperture, user: Floats, beams: Floats, start: int, stop: int, powers: Floats
) -> None:
    """Fill `powers[start:stop]` from a user's terms and those of the beams, which are (term, beam)."""
    if aperture.along == 0:
        for at in range(np.uint64(start), np.uint64(stop)):  # unsigned, they need no sign test
            square = (user[0] - beams[0, at]) ** 2 + (user[1] - beams[1, at]) ** 2
            powers[at] = field_at(aperture.cubics, math.sqrt(square + (user[2] - beams[2, at]) ** 2)) ** 2
        return
    along = (user[0], user[1], user[2], user[3])
    across = (user[4], user[5], user[6], user[7])
    for at in range(np.uint64(start), np.uint64(stop)):
        x_above, x_below = _dirichlet(along, beams, 0, at, aperture.along)
        y_above, y_below = _dirichlet(across, beams, 4, at, aperture.across)
        powers[at] = (x_above * y_above) / (x_below * y_below)


@summing
def weighted_sum(powers: Floats, weights: Floats, start: int, stop: int) -> float:
    """Return the sum of the products from `start` to `stop`."""
    summed = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        summed += powers[at] * weights[at]
    return summed
