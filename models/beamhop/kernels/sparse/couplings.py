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
        sine = math.sin(half)
        turn = complex(math.sqrt((1 - sine) * (1 + sine)), sine)  # the angle is within ±π/2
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
def _dirichlet(user: Floats, beams: Floats, first: int, at: int, elements: int) -> tuple[float, float]:
    """Return sin²(Nθ) and N²·sin²θ on one axis, each with `_FLOOR`."""
    above = user[first + 3] * beams[first + 2, at] - user[first + 2] * beams[first + 3, at]
    below = (elements * user[first + 1]) * beams[first, at] - (elements * user[first]) * beams[first + 1, at]
    return above * above + _FLOOR, below * below + _FLOOR


@inline
def _panel_power(aperture: Aperture, user: Floats, beams: Floats, at: int) -> float:
    x_above, x_below = _dirichlet(user, beams, 0, at, aperture.along)
    y_above, y_below = _dirichlet(user, beams, 4, at, aperture.across)
    return (x_above * y_above) / (x_below * y_below)


@inline
def _round_power(aperture: Aperture, user: Floats, beams: Floats, at: int) -> float:
    square = (user[0] - beams[0, at]) ** 2 + (user[1] - beams[1, at]) ** 2 + (user[2] - beams[2, at]) ** 2
    return field_at(aperture.cubics, math.sqrt(square)) ** 2


@inline
def power_from(aperture: Aperture, user: Floats, beams: Floats, at: int) -> float:
    """Return |gain|² from one beam, from a user's terms and those of the beams, which are (term, beam)."""
    if aperture.along == 0:
        return _round_power(aperture, user, beams, at)
    return _panel_power(aperture, user, beams, at)


@summing
def fill_powers(aperture: Aperture, user: Floats, beams: Floats, powers: Floats) -> None:
    """Fill `powers` with what `power_from` returns for each beam."""
    if aperture.along == 0:
        for at in range(len(powers)):
            powers[at] = _round_power(aperture, user, beams, at)
    else:
        for at in range(len(powers)):
            powers[at] = _panel_power(aperture, user, beams, at)


@summing
def summed_powers(
    aperture: Aperture, user: Floats, beams: Floats, shares: Floats, start: int, stop: int
) -> float:
    """Return the sum of `power_from` over the beams from `start` to `stop`, each times its share."""
    summed = 0.0
    if aperture.along == 0:
        for at in range(np.uint64(start), np.uint64(stop)):  # unsigned, they need no sign test
            summed += shares[at] * _round_power(aperture, user, beams, at)
    else:
        for at in range(np.uint64(start), np.uint64(stop)):
            summed += shares[at] * _panel_power(aperture, user, beams, at)
    return summed
