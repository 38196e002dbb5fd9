"""The compiled twins of the array's frame, and of `Antenna` with panels or a round pattern."""

import cmath
import functools
import math
from typing import NamedTuple

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.patterns import Panels, Pattern, RoundPattern, chord_to_rad, panel_columns
from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.geometry.earth import EARTH_RADIUS_KM
from beamhop.kernels.jit import inline, inner, kernel

Vector = tuple[float, float, float]

# The conjugates of a beam's `_phasors`.
_STEERING = np.dtype([(name, complex) for name in ("x", "y", "wide_x", "wide_y", "phase")])
_ONE = np.uint64(1)
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, from 0 to 1


def fastest_antenna(pattern: Pattern, centres_km: Floats, users_km: Floats) -> Antenna:
    """Return the compiled antenna if the pattern has one, and else the plain one."""
    if isinstance(pattern, Panels):
        return PanelAntenna(pattern, centres_km, users_km)
    if isinstance(pattern, RoundPattern):
        return RoundAntenna(pattern, centres_km, users_km)
    return Antenna(pattern, centres_km, users_km)


@inline
def ray_to(state: Floats, point_km: Floats) -> Vector:
    """Return the unit vector from a satellite to a point."""
    return _unit(point_km[0] - state[0], point_km[1] - state[1], point_km[2] - state[2])


@inner
def array_axes(state: Floats) -> tuple[Vector, Vector]:
    """Return the unit vectors along the track and across it."""
    up = _unit(state[0], state[1], state[2] + EARTH_RADIUS_KM)
    across = _cross(up, (state[3], state[4], state[5]))
    across = _unit(across[0], across[1], across[2])
    return _cross(across, up), across


@inline
def _unit(x: float, y: float, z: float) -> Vector:
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


@inline
def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


class PanelAntenna(Antenna):
    """Every factor is a user's term times the conjugate of a beam's, so no pair needs trigonometry."""

    def __init__(self, pattern: Pattern, centres_km: Floats, users_km: Floats) -> None:
        super().__init__(pattern, centres_km, users_km)
        assert isinstance(pattern, Panels)
        self._along, self._across = pattern.elements
        self._columns = panel_columns(len(centres_km))
        self._shape = (len(users_km), len(centres_km))
        self._steering = np.empty(len(centres_km), _STEERING)

    def _steer(self, states: Floats) -> tuple[Complexes, Ints]:
        gains = np.empty((len(states), *self._shape), dtype=complex)
        beam_of_user = np.empty(gains.shape[:2], dtype=np.int64)
        _panel_gains(
            np.ascontiguousarray(states),
            self.centres_km,
            self.users_km,
            self._along,
            self._across,
            self._columns,
            self._steering,
            gains,
            beam_of_user,
        )
        return gains, beam_of_user


@kernel
def _panel_gains(
    states: Floats,
    centres_km: Floats,
    users_km: Floats,
    nx: int,
    ny: int,
    columns: int,
    steering: Records,
    gains: Complexes,
    beam_of_user: Ints,
) -> None:
    for cycle in range(len(states)):
        state = states[cycle]
        fields = gains[cycle]
        along, across = array_axes(state)
        for beam in range(len(centres_km)):
            x, y, wide_x, wide_y, phase = _phasors(ray_to(state, centres_km[beam]), along, across, nx, ny)
            for _ in range(beam // columns):
                phase *= wide_y * wide_y
            for _ in range(beam % columns):
                phase *= wide_x * wide_x
            own = steering[beam]
            own.x = x.conjugate()
            own.y = y.conjugate()
            own.wide_x = wide_x.conjugate()
            own.wide_y = wide_y.conjugate()
            own.phase = phase.conjugate()
        for user in range(len(users_km)):
            x, y, wide_x, wide_y, phase = _phasors(ray_to(state, users_km[user]), along, across, nx, ny)
            row_phase = phase
            column = 0
            strongest = -1.0
            for beam in range(len(centres_km)):
                own = steering[beam]
                size = _dirichlet(x * own.x, wide_x * own.wide_x, nx) * _dirichlet(
                    y * own.y, wide_y * own.wide_y, ny
                )
                turn = phase * own.phase
                fields[user, beam] = complex(size * turn.real, size * turn.imag)
                if abs(size) > strongest:
                    strongest = abs(size)
                    beam_of_user[cycle, user] = beam
                column += 1
                phase *= wide_x * wide_x
                if column == columns:
                    column = 0
                    row_phase *= wide_y * wide_y
                    phase = row_phase


@inline
def _phasors(
    ray: Vector, along: Vector, across: Vector, nx: int, ny: int
) -> tuple[complex, complex, complex, complex, complex]:
    """Return exp(jπΦ/2) on each axis, the same across a panel, and the phase at the first panel's middle."""
    half_x = math.pi / 2 * dot(ray, along)
    half_y = math.pi / 2 * dot(ray, across)
    x = cmath.rect(1.0, half_x)
    y = cmath.rect(1.0, half_y)
    wide_x = cmath.rect(1.0, nx * half_x)
    wide_y = cmath.rect(1.0, ny * half_y)
    return x, y, wide_x, wide_y, wide_x * wide_y * (x * y).conjugate()


@inline
def _dirichlet(turn: complex, wide_turn: complex, elements: int) -> float:
    """Return sin(Nθ) / (N·sin θ), from exp(jθ) and exp(jNθ)."""
    small = elements * turn.imag
    if abs(small) < 1e-3:  # on the axis the quotient is 0/0
        return 1 - (small * small - turn.imag * turn.imag) / 6
    return wide_turn.imag / small


class Cubics(NamedTuple):
    """A field against the chord between two directions, piece by piece. The last piece is level."""

    starts: Floats  # (piece + 1,) the chord at which each begins, and then infinity
    coefficients: Floats  # (piece, power) of the chord less the piece's start
    first_piece: Ints  # (bucket,) the piece in which each of many equal stretches of chord begins
    buckets_per_chord: float
    even_chord: float  # the length of every piece, if they are all alike, and else 0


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
        even_chord=float(widths.mean()) if np.allclose(starts, edges, rtol=0, atol=1e-14) else 0.0,
    )


@inline
def field_at(pattern: Cubics, chord: float) -> float:
    """Return the field in a direction that is this chord away from the boresight."""
    bucket = min(int(chord * pattern.buckets_per_chord), len(pattern.first_piece) - 1)
    piece = np.uint64(bucket)  # unsigned, it needs no sign test
    if pattern.even_chord:  # two fewer tables to wait for
        x = chord - bucket * pattern.even_chord
    else:
        piece = np.uint64(pattern.first_piece[piece])
        while chord >= pattern.starts[piece + _ONE]:
            piece += _ONE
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
        state = states[cycle]
        fields = gains[cycle]
        for beam in range(len(centres_km)):
            boresights[beam, 0], boresights[beam, 1], boresights[beam, 2] = ray_to(state, centres_km[beam])
        for user in range(len(users_km)):
            x, y, z = ray_to(state, users_km[user])
            strongest = -1.0
            for beam in range(len(centres_km)):
                square = (x - boresights[beam, 0]) ** 2 + (y - boresights[beam, 1]) ** 2
                field = field_at(pattern, math.sqrt(square + (z - boresights[beam, 2]) ** 2))
                fields[user, beam] = field
                if abs(field) > strongest:
                    strongest = abs(field)
                    beam_of_user[cycle, user] = beam
