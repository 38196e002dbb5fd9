"""The multi-panel array: one panel a beam, each steered at its beam's centre."""

import cmath
import math

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.geometry.earth import EARTH_RADIUS_KM, to_space_km
from beamhop.kernels.jit import inline, inner, kernel


def panel_columns(beams: int) -> int:
    """Beam b has the panel at column b mod this, row b div this."""
    return 4 if beams == 7 else math.ceil(math.sqrt(beams))


class Antenna:
    """The array over a fixed set of users and beams. It faces nadir, with x′ along the velocity.

    The gain of a beam at a user is the mean of exp(jπ(m·ΔΦx + n·ΔΦy)) over the panel's elements (m, n),
    counted in the whole array, where ΔΦ is the user's direction cosines less those of the beam's centre.
    Its peak is 1. There is no element pattern and no scan loss.
    """

    def __init__(self, centres_km: Floats, users_km: Floats, elements: tuple[int, int]) -> None:
        self._shape = (len(users_km), len(centres_km))
        self._layout = (*elements, panel_columns(len(centres_km)))
        self._points_km = to_space_km(np.vstack([centres_km, users_km]))
        self._terms = np.empty((len(centres_km), 5), dtype=complex)

    def gains(self, state: Floats) -> tuple[Complexes, Ints]:
        """From a position and velocity (6,): the gains (users, beams), and each user's beam by eq. (13)."""
        gains, beam_of_user = np.empty(self._shape, dtype=complex), np.empty(self._shape[0], dtype=np.int64)
        _gains(state, self._points_km, *self._layout, self._terms, gains, beam_of_user)
        return gains, beam_of_user

    def nearest_beams(self) -> Ints:
        """Return the beam whose centre is nearest to each user."""
        centres_km, users_km = np.split(self._points_km, [self._shape[1]])
        return np.array([((centres_km - user_km) ** 2).sum(axis=1).argmin() for user_km in users_km])


@kernel
def _gains(
    state: Floats,
    points_km: Floats,
    nx: int,
    ny: int,
    columns: int,
    terms: Complexes,
    gains: Complexes,
    beam_of_user: Ints,
) -> None:
    # Every factor is a user's term times the conjugate of a beam's, so no pair needs trigonometry.
    users, beams = gains.shape
    along, across = _axes(state)
    for point in range(beams + users):
        ray = _unit(
            points_km[point, 0] - state[0], points_km[point, 1] - state[1], points_km[point, 2] - state[2]
        )
        half_x, half_y = math.pi / 2 * _dot(ray, along), math.pi / 2 * _dot(ray, across)
        x, y = cmath.rect(1.0, half_x), cmath.rect(1.0, half_y)
        wide_x, wide_y = cmath.rect(1.0, nx * half_x), cmath.rect(1.0, ny * half_y)
        row_phase = phase = wide_x * wide_y * (x * y).conjugate()  # at the middle of the first panel
        column, strongest = 0, -1.0
        for beam in range(min(point + 1, beams)):
            if beam == point:
                for i, term in enumerate((x, y, wide_x, wide_y, phase)):
                    terms[beam, i] = term.conjugate()
            elif point >= beams:
                size = _dirichlet(x * terms[beam, 0], wide_x * terms[beam, 2], nx)
                size *= _dirichlet(y * terms[beam, 1], wide_y * terms[beam, 3], ny)
                turn = phase * terms[beam, 4]
                gains[point - beams, beam] = complex(size * turn.real, size * turn.imag)
                if abs(size) > strongest:
                    strongest, beam_of_user[point - beams] = abs(size), beam
            column += 1
            phase *= wide_x * wide_x
            if column == columns:
                row_phase *= wide_y * wide_y
                column, phase = 0, row_phase


@inline
def _dirichlet(turn: complex, wide_turn: complex, elements: int) -> float:
    """sin(Nθ) / (N·sin θ), from exp(jθ) and exp(jNθ)."""
    small = elements * turn.imag
    if abs(small) < 1e-3:  # on the axis the quotient is 0/0
        return 1 - (small * small - turn.imag * turn.imag) / 6
    return wide_turn.imag / small


Vector = tuple[float, float, float]


@inner
def _axes(state: Floats) -> tuple[Vector, Vector]:
    up = _unit(state[0], state[1], state[2] + EARTH_RADIUS_KM)
    across = _cross(up, (state[3], state[4], state[5]))
    across = _unit(across[0], across[1], across[2])
    return _cross(across, up), across


@inline
def _unit(x: float, y: float, z: float) -> Vector:
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


@inline
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
