"""Each coupling |a[user, beam]|², from a few numbers for each of the two directions."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.antenna.patterns import Panels, Pattern, RoundPattern
from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.antenna import Cubics, array_axes, cubics, dot, field_at, ray_to
from beamhop.kernels.jit import inline, inner, kernel, summing, view
from beamhop.kernels.signals import MANY, heed_signals

# A direction's terms. For a round pattern they are its unit vector. For panels they are the cosine and the
# sine of πΦ/2 and of N·πΦ/2, along the track and then across it.
_ROUND_TERMS = 3
_PANEL_TERMS = 8
_FLOOR = 1e-11  # above and below a quotient, it makes 0/0 on the axis 1, and moves no power by more
_NO_CUBICS = Cubics(np.empty(0), np.empty((0, 4)), np.empty(0, np.int64), 0.0, 0.0)

Index = int | np.uint64  # unsigned, it needs no sign test


class Aperture(NamedTuple):
    """Panels if it has elements, and else a round pattern."""

    along: int
    across: int
    cubics: Cubics
    terms: int  # of one direction


def aperture_of(pattern: Pattern) -> Aperture | None:
    """Return a pattern as these kernels take it, or None if they cannot."""
    if isinstance(pattern, Panels):
        return Aperture(*pattern.elements, _NO_CUBICS, _PANEL_TERMS)
    return Aperture(0, 0, cubics(pattern), _ROUND_TERMS) if isinstance(pattern, RoundPattern) else None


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
def _dirichlet(user: Floats, beams: Floats, first: int, at: Index, elements: int) -> tuple[float, float]:
    """Return sin²(Nθ) and N²·sin²θ on one axis, each with `_FLOOR`."""
    above = user[first + 3] * beams[first + 2, at] - user[first + 2] * beams[first + 3, at]
    below = (elements * user[first + 1]) * beams[first, at] - (elements * user[first]) * beams[first + 1, at]
    return above * above + _FLOOR, below * below + _FLOOR


@inline
def _panel_power(aperture: Aperture, user: Floats, beams: Floats, at: Index) -> float:
    x_above, x_below = _dirichlet(user, beams, 0, at, aperture.along)
    y_above, y_below = _dirichlet(user, beams, 4, at, aperture.across)
    return (x_above * y_above) / (x_below * y_below)


@inline
def _round_power(aperture: Aperture, user: Floats, beams: Floats, at: Index) -> float:
    square = (user[0] - beams[0, at]) ** 2 + (user[1] - beams[1, at]) ** 2 + (user[2] - beams[2, at]) ** 2
    return field_at(aperture.cubics, math.sqrt(square)) ** 2


@inline
def power_from(aperture: Aperture, user: Floats, beams: Floats, at: Index) -> float:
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
def panels_sum(
    aperture: Aperture, user: Floats, beams: Floats, shares: Floats, start: int, stop: int
) -> float:
    """Return the sum of `power_from` over the panels from `start` to `stop`, each times its share."""
    summed = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        summed += shares[at] * _panel_power(aperture, user, beams, at)
    return summed


class Geometry(NamedTuple):
    """One cycle's geometry. A user's terms are worked out when first needed."""

    aperture: Aperture
    states: Floats  # (satellite, 6)
    users_km: Floats  # (user, 3)
    amplitudes: Floats  # (satellite, user, sub-band)
    satellite_of_beam: Ints
    axes: Floats  # (satellite, 2, 3)
    beam_terms: Floats  # (term, beam)
    user_terms: Floats  # (user, satellite, term)
    has_terms: Bools  # (user,)


@kernel
def steer(geometry: Geometry, centres_km: Floats, beams: Ints, terms: Floats) -> None:
    """Fill the axes, and the terms of these beams. `terms` is scratch for one direction."""
    for satellite in range(len(geometry.states)):
        fill_axes(geometry.states[satellite], geometry.axes[satellite])
    for beam in beams:
        own = max(geometry.satellite_of_beam[beam], 0)
        fill_terms(geometry.aperture, geometry.states[own], geometry.axes[own], centres_km[beam], terms)
        for term in range(len(terms)):
            geometry.beam_terms[term, beam] = terms[term]


@view
def terms_of(geometry: Geometry, user: int) -> Floats:
    """Return the terms of the direction from each satellite to a user, as (satellite, term)."""
    terms: Floats = geometry.user_terms[user]
    if not geometry.has_terms[user]:
        geometry.has_terms[user] = True
        _fill_user(geometry.aperture, geometry.states, geometry.axes, geometry.users_km[user], terms)
    return terms


@inner
def _fill_user(aperture: Aperture, states: Floats, axes: Floats, user_km: Floats, terms: Floats) -> None:
    for satellite in range(len(states)):
        fill_terms(aperture, states[satellite], axes[satellite], user_km, terms[satellite])


@inline
def coupling(geometry: Geometry, user: int, beam: int) -> float:
    """Return |gain|² from a beam to a user."""
    terms = terms_of(geometry, user)[max(geometry.satellite_of_beam[beam], 0)]
    return power_from(geometry.aperture, terms, geometry.beam_terms, beam)


@inline
def fill_couplings(geometry: Geometry, user: int, beams: Ints, powers: Floats) -> None:
    """Fill `powers` with |gain|² to a user from each of some beams, all of which have a satellite."""
    terms = terms_of(geometry, user)
    for place in range(len(beams)):
        beam = np.uint64(beams[place])
        towards = terms[np.uint64(geometry.satellite_of_beam[beam])]
        powers[place] = power_from(geometry.aperture, towards, geometry.beam_terms, beam)


@kernel
def fill_own_powers(geometry: Geometry, beam_of_user: Ints, powers: Floats) -> None:
    """Fill `powers` with |gain|² from each user's own beam."""
    for user, beam in enumerate(beam_of_user):
        powers[user] = coupling(geometry, user, beam)


@kernel
def fill_strongest(geometry: Geometry, scratch: Floats, beam_of_user: Ints) -> None:
    """Fill in the strongest beam of each user, under one satellite. `scratch` is (beam,)."""
    for user in range(len(beam_of_user)):
        if (user + 1) % MANY == 0:
            heed_signals()
        fill_powers(geometry.aperture, terms_of(geometry, user)[0], geometry.beam_terms, scratch)
        strongest = -1.0
        for beam, power in enumerate(scratch):
            if power > strongest:
                strongest = power
                beam_of_user[user] = beam
