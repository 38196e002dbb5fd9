"""The compiled twin of `signal_and_interference`, for some users and the beams that are illuminated."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inline, inner, kernel, summing
from beamhop.kernels.signals import MANY, heed_signals
from beamhop.kernels.sparse.couplings import Geometry, coupling, panels_sum, power_from, terms_of


class Listeners(NamedTuple):
    """Each is a user on one sub-band in one slot. They come slot by slot, and a user's come together."""

    slots: Ints
    users: Ints
    beams: Ints  # the user's own
    subbands: Ints


class _Lit(NamedTuple):
    """The beams of one slot, sorted by *group*: the colour times the satellites, plus the satellite."""

    starts: Ints  # (group + 2,) the place of each group's first beam
    places: Ints  # (beam,) where each is, or -1
    satellites: Ints  # (place,)
    terms: Floats  # (term, place)
    shares: Floats  # (sub-band or 1, place)


def received(
    geometry: Geometry, colours: Ints, beams: Ints, shares: Floats, listeners: Listeners
) -> tuple[Floats, Floats]:
    """Return each listener's signal and interference over noise.

    The `beams` are illuminated at (slot, beam of those, sub-band or 1) shares.
    """
    satellites = len(geometry.states)
    lit = _Lit(
        starts=np.empty((colours.max() + 1) * satellites + 2, np.int64),
        places=np.full(len(colours), -1),
        satellites=np.empty(len(beams), np.int64),
        terms=np.empty((geometry.aperture.terms, len(beams))),
        shares=np.empty((shares.shape[2], len(beams))),
    )
    signal, interference = np.empty((2, len(listeners.users)))
    _receive(geometry, colours, beams, shares, listeners, lit, np.empty(satellites), signal, interference)
    return signal, interference


@kernel
def _receive(
    geometry: Geometry,
    colours: Ints,
    beams: Ints,
    shares: Floats,
    listeners: Listeners,
    lit: _Lit,
    leaks: Floats,
    signal: Floats,
    interference: Floats,
) -> None:
    by_subband = len(lit.shares) > 1
    amplitudes = geometry.amplitudes
    own_power = 0.0
    for at, user in enumerate(listeners.users):
        if (at + 1) % MANY == 0:
            heed_signals()
        beam = listeners.beams[at]
        subband = listeners.subbands[at]
        is_new_slot = at == 0 or listeners.slots[at] != listeners.slots[at - 1]
        if is_new_slot:
            _sort(geometry, colours, beams, shares[listeners.slots[at]], lit)
        if is_new_slot or by_subband or user != listeners.users[at - 1]:
            own_shares = lit.shares[subband if by_subband else 0]
            own_power = _fill_leaks(geometry, lit, own_shares, user, beam, colours[beam], leaks)
        interference[at] = _weighted_sum(amplitudes[:, user, subband], leaks)
        signal[at] = amplitudes[max(geometry.satellite_of_beam[beam], 0), user, subband] ** 2 * own_power


@summing
def _weighted_sum(amplitudes: Floats, gains: Floats) -> float:
    summed = 0.0
    for at in range(len(gains)):
        summed += amplitudes[at] * amplitudes[at] * gains[at]
    return summed


@inner
def _sort(geometry: Geometry, colours: Ints, beams: Ints, shares: Floats, lit: _Lit) -> None:
    """Fill `lit` with those of the beams that have any of the (beam, sub-band or 1) shares."""
    satellites = len(geometry.states)
    for group in range(len(lit.starts)):
        lit.starts[group] = 0
    for given, beam in enumerate(beams):
        lit.places[beam] = -1
        if _is_lit(shares[given]):
            lit.starts[colours[beam] * satellites + geometry.satellite_of_beam[beam] + 2] += 1
    for group in range(2, len(lit.starts)):
        lit.starts[group] += lit.starts[group - 1]
    for given, beam in enumerate(beams):
        if _is_lit(shares[given]):
            following = colours[beam] * satellites + geometry.satellite_of_beam[beam] + 1
            place = lit.places[beam] = lit.starts[following]
            lit.starts[following] += 1
            lit.satellites[place] = geometry.satellite_of_beam[beam]
            for term in range(len(lit.terms)):
                lit.terms[term, place] = geometry.beam_terms[term, beam]
            for subband in range(len(lit.shares)):
                lit.shares[subband, place] = shares[given, subband]


@inline
def _is_lit(shares: Floats) -> bool:
    is_lit = False
    for share in shares:
        is_lit |= share > 0
    return is_lit


@inline
def _fill_leaks(
    geometry: Geometry, lit: _Lit, shares: Floats, user: int, beam: int, colour: int, leaks: Floats
) -> float:
    """Fill in the sum of share × |gain|² over each satellite's other beams, and return that of the own."""
    own_place = lit.places[beam]
    own_share = 0.0
    if own_place >= 0:
        own_share = shares[own_place]
        shares[own_place] = 0.0  # for now: to subtract it from the sum would lose digits
    aperture = geometry.aperture
    terms = terms_of(geometry, user)
    starts = lit.starts[colour * len(leaks) :]
    if aperture.along:
        for satellite in range(len(leaks)):
            start, stop = starts[satellite], starts[satellite + 1]
            leaks[satellite] = panels_sum(aperture, terms[satellite], lit.terms, shares, start, stop)
    else:  # a table is read one beam at a time, and one long loop is quicker than many short ones
        for satellite in range(len(leaks)):
            leaks[satellite] = 0.0
        for place in range(np.uint64(starts[0]), np.uint64(starts[len(leaks)])):
            source = np.uint64(lit.satellites[place])
            leaks[source] += shares[place] * power_from(aperture, terms[source], lit.terms, place)
    if own_place < 0:
        return 0.0
    shares[own_place] = own_share
    return own_share * coupling(geometry, user, beam)
