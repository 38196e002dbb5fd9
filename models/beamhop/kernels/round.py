"""The compiled twin of `Antenna` with any `RoundPattern`, which it follows with cubics."""

import functools
import math
from typing import NamedTuple

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.pattern import Pattern
from beamhop.antenna.round import RoundPattern, chord_to_rad
from beamhop.arrays import Complexes, Floats, Ints
from beamhop.kernels.array_frame import ray_to
from beamhop.kernels.jit import inline, kernel

_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, from 0 to 1


class Cubics(NamedTuple):
    """A field against the chord between two directions, piece by piece. The last piece is level."""

    starts: Floats  # (piece + 1,) the chord at which each begins, and then infinity
    coefficients: Floats  # (piece, power) of the chord less the piece's start
    first_piece: Ints  # (bucket,) the piece in which each of many equal stretches of chord begins
    buckets_per_chord: float


@functools.lru_cache(maxsize=4)
def cubics(pattern: RoundPattern) -> Cubics:
    """Return the cubics that meet a pattern at four points between each pair of its knots."""
    knots_rad = pattern.knots_rad()
    starts = np.unique(2 * np.sin(knots_rad / 2))
    widths = np.diff(starts)[:, None]
    fields = pattern.off_boresight(chord_to_rad(starts[:-1, None] + widths * _NODES))
    coefficients = np.linalg.solve(np.vander(_NODES, increasing=True), fields.T).T / widths ** np.arange(4)
    level = [pattern.off_boresight(knots_rad[-1:]).item(), 0, 0, 0]
    buckets_per_chord = len(widths) / starts[-1]
    edges = np.arange(len(starts)) / buckets_per_chord
    return Cubics(
        starts=np.append(starts, np.inf),
        coefficients=np.ascontiguousarray(np.vstack([coefficients, level])),
        first_piece=np.searchsorted(starts, edges * (1 + 1e-14), side="right") - 1,
        buckets_per_chord=float(buckets_per_chord),
    )


@inline
def field_at(pattern: Cubics, chord: float) -> float:
    """Return the field in a direction that is this chord away from the boresight."""
    piece = pattern.first_piece[min(int(chord * pattern.buckets_per_chord), len(pattern.first_piece) - 1)]
    while chord >= pattern.starts[piece + 1]:
        piece += 1
    x = chord - pattern.starts[piece]
    c = pattern.coefficients
    return float(c[piece, 0] + x * (c[piece, 1] + x * (c[piece, 2] + x * c[piece, 3])))


class RoundAntenna(Antenna):
    """A pair of user and beam costs one square root and one cubic."""

    def __init__(self, pattern: Pattern, centres_km: Floats, users_km: Floats) -> None:
        super().__init__(pattern, centres_km, users_km)
        assert isinstance(pattern, RoundPattern)
        self._cubics = cubics(pattern)
        self._shape = (len(users_km), len(centres_km))
        self._boresights = np.empty((len(centres_km), 3))

    def _steer(self, states: Floats) -> tuple[Complexes, Ints]:
        gains = np.empty((len(states), *self._shape), dtype=complex)
        beam_of_user = np.empty(gains.shape[:2], dtype=np.int64)
        _round_gains(
            np.ascontiguousarray(states),
            self.centres_km,
            self.users_km,
            self._cubics,
            self._boresights,
            gains,
            beam_of_user,
        )
        return gains, beam_of_user


@kernel
def _round_gains(
    states: Floats,
    centres_km: Floats,
    users_km: Floats,
    pattern: Cubics,
    boresights: Floats,
    gains: Complexes,
    beam_of_user: Ints,
) -> None:
    for cycle in range(len(states)):
        _one_cycle(
            states[cycle], centres_km, users_km, pattern, boresights, gains[cycle], beam_of_user[cycle]
        )


@inline
def _one_cycle(
    state: Floats,
    centres_km: Floats,
    users_km: Floats,
    pattern: Cubics,
    boresights: Floats,
    gains: Complexes,
    beam_of_user: Ints,
) -> None:
    for beam in range(len(centres_km)):
        boresights[beam, 0], boresights[beam, 1], boresights[beam, 2] = ray_to(state, centres_km[beam])
    for user in range(len(users_km)):
        x, y, z = ray_to(state, users_km[user])
        strongest = -1.0
        for beam in range(len(centres_km)):
            square = (x - boresights[beam, 0]) ** 2 + (y - boresights[beam, 1]) ** 2
            field = field_at(pattern, math.sqrt(square + (z - boresights[beam, 2]) ** 2))
            gains[user, beam] = field
            if abs(field) > strongest:
                strongest = abs(field)
                beam_of_user[user] = beam
