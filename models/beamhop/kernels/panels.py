"""The compiled twin of `Antenna` with `Panels`."""

import cmath
import math

import numpy as np

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.panels import Panels, panel_columns
from beamhop.antenna.pattern import Pattern
from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.kernels.array_frame import Vector, array_axes, dot, ray_to
from beamhop.kernels.jit import inline, kernel

# The conjugates of a beam's `_phasors`.
_STEERING = np.dtype([(name, complex) for name in ("x", "y", "wide_x", "wide_y", "phase")])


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
        _one_cycle(
            states[cycle], centres_km, users_km, nx, ny, columns, steering, gains[cycle], beam_of_user[cycle]
        )


@inline
def _one_cycle(
    state: Floats,
    centres_km: Floats,
    users_km: Floats,
    nx: int,
    ny: int,
    columns: int,
    steering: Records,
    gains: Complexes,
    beam_of_user: Ints,
) -> None:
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
            gains[user, beam] = complex(size * turn.real, size * turn.imag)
            if abs(size) > strongest:
                strongest = abs(size)
                beam_of_user[user] = beam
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
