"""The hot kernels as plain numba loops, without the vector type, for the benchmark to compare with.

They cover `mmse` with Shannon's rate. Sub-bands are innermost, with the real parts before the imaginary.
"""

import inspect
import math
import types
from typing import Any, cast

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels import greedy
from beamhop.kernels.jit import Function, view
from beamhop.kernels.lanes import WIDTH
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import _same_as_next, clear, light, lit_rows, users_of

_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
_SERIES = tuple(2 / math.log(2) / power for power in range(19, 0, -2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_Z, _E, _K, _Y, _SUMS = range(5)
SCRATCH_ROWS = _SUMS + 10


def _compiled(function: Function) -> Function:
    return cast(Function, numba.njit(**_OPTIONS)(function))


def _inline(function: Function) -> Function:
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def _stack_array(_: Any, scratch: Any, place: Any) -> Any:
    """Make a complex number for each sub-band. On the stack it aliases nothing, and can stay in registers."""
    kind = numba.float64[::1]

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, context.get_value_type(kind.dtype), size=2 * WIDTH)
        size = context.get_constant(numba.intp, 2 * WIDTH)
        step = context.get_constant(numba.intp, 8)
        context.populate_array(array, data=data, shape=[size], strides=[step], itemsize=step, meminfo=None)
        return array._getvalue()

    return kind(scratch, place), emit


on_stack: Any = intrinsic(_stack_array)


@view
def in_scratch(scratch: Floats, place: int) -> Floats:
    """Return a complex number for each sub-band from the link's scratch, as plain numba must."""
    return scratch[_SUMS + place, 0]  # type: ignore[no-any-return]


local = in_scratch  # where the sums are kept; the benchmark chooses before anything is compiled


@_inline
def _fill(out: Floats, value: float) -> None:
    for k in range(WIDTH):
        out[k] = value
        out[WIDTH + k] = 0.0


@_inline
def _copy(out: Floats, a: Floats, real: float, imaginary: float) -> None:
    """Set out = a, with a factor on each part."""
    for k in range(WIDTH):
        out[k] = real * a[k]
    for k in range(WIDTH, 2 * WIDTH):
        out[k] = imaginary * a[k]


@_inline
def _scale(out: Floats, a: Floats, factor: Floats) -> None:
    for k in range(WIDTH):
        out[k] = a[k] * factor[k]
        out[WIDTH + k] = a[WIDTH + k] * factor[k]


@_inline
def _add_product(out: Floats, sign: float, a: Floats, b: Floats, conjugate: float) -> None:
    """Add sign·a·b, with b conjugated if `conjugate` is −1."""
    for k in range(WIDTH):
        real = sign * b[k]
        imaginary = sign * conjugate * b[WIDTH + k]
        out[k] = out[k] + a[k] * real - a[WIDTH + k] * imaginary
        out[WIDTH + k] = out[WIDTH + k] + a[WIDTH + k] * real + a[k] * imaginary


@_inline
def _add_power(out: Floats, a: Floats) -> None:
    for k in range(WIDTH):
        out[k] = out[k] + a[k] * a[k] + a[WIDTH + k] * a[WIDTH + k]


@_compiled
def _grow(h: Floats, rows: Ints, n: int, p: Floats, w: Floats, t: Floats) -> None:
    new = rows[n]
    a = local(t, 0)
    z = local(t, 1)
    k = local(t, 2)
    s = local(t, 3)
    d = local(t, 4)
    rz = local(t, 5)
    _fill(s, 1.0)
    _copy(rz, h[new, new], -1.0, -1.0)
    for i in range(n):
        _fill(a, 0.0)
        for j in range(n):
            _add_product(a, 1.0, w[i, j], h[np.uintp(rows[j]), new], 1.0)
        _copy(t[_Z, i], a, 1.0, 1.0)
        _add_power(s, a)
        _add_product(rz, 1.0, h[new, rows[i]], a, 1.0)
    for i in range(n + 1):
        _fill(p[i, n], 0.0)
        _fill(p[n, i], 0.0)
        _fill(w[i, n], 0.0)
        _fill(w[n, i], 0.0)
    _fill(t[_Z, n], -1.0)
    for i in range(n):
        _copy(a, h[rows[i], new], 1.0, 1.0)
        for j in range(n):
            _add_product(a, -1.0, h[rows[i], np.uintp(rows[j])], t[_Z, j], 1.0)
        _copy(t[_E, i], a, 1.0, -1.0)
        _add_power(s, a)
    for lane in range(WIDTH):
        s[lane] = 1.0 / s[lane]
        d[lane] = 1.0 + (rz[lane] * rz[lane] + rz[WIDTH + lane] * rz[WIDTH + lane]) * s[lane]
    _scale(rz, rz, s)
    for i in range(n + 1):
        _fill(k, 0.0)
        for j in range(n):
            _add_product(k, 1.0, p[i, j], h[new, np.uintp(rows[j])], -1.0)
        _add_product(d, 1.0, h[new, rows[i]], k, 1.0)
        _add_product(k, 1.0, t[_Z, i], rz, -1.0)
        _copy(t[_K, i], k, 1.0, 1.0)
    for i in range(n):
        _fill(a, 0.0)
        for j in range(n):
            _add_product(a, 1.0, h[new, np.uintp(rows[j])], w[j, i], 1.0)
        _add_product(a, -1.0, rz, t[_E, i], 1.0)
        _copy(t[_Y, i], a, 1.0, 1.0)
    for lane in range(WIDTH):
        d[lane] = 1.0 / d[lane]
    for i in range(n + 1):
        _scale(z, t[_Z, i], s)
        _scale(k, t[_K, i], d)
        for j in range(i + 1):
            _copy(a, p[i, j], 1.0, 1.0)
            _add_product(a, 1.0, z, t[_Z, j], -1.0)
            _add_product(a, -1.0, k, t[_K, j], -1.0)
            _copy(p[j, i], a, 1.0, -1.0)
            _copy(p[i, j], a, 1.0, 1.0)
        for j in range(n):
            _copy(a, w[i, j], 1.0, 1.0)
            _add_product(a, -1.0, z, t[_E, j], 1.0)
            _add_product(a, -1.0, k, t[_Y, j], 1.0)
            _copy(w[i, j], a, 1.0, 1.0)
        _copy(w[i, n], k, 1.0, 1.0)


@_compiled
def _solve(link: ChannelMatrices, slot: int) -> None:
    lit = lit_rows(link, slot)
    norm = local(link.spare, 6)
    for block in range(len(link.known)):
        w = link.weights[slot, block]
        for n in range(link.slots[slot].solved, len(lit)):
            _grow(link.known[block], lit, n, link.inverses[slot, block], w, link.spare)
        for i in range(len(lit)):
            _fill(norm, 1e-300)
            for j in range(len(lit)):
                _add_power(norm, w[i, j])
            for k in range(WIDTH):
                w[i, len(lit), k] = 1.0 / math.sqrt(norm[k])
    link.slots[slot].solved = len(lit)


@_inline
def _log2(x: float) -> float:
    """Return the logarithm by the vector type's series, which unlike the C library's can be vectorised."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    series = 0.0
    for place in range(len(_SERIES)):
        series = series * (s * s) + _SERIES[place]
    return float(series * s + np.int32(exponent))


@_compiled
def _add_row(link: ChannelMatrices, slot: int, row: int, repeats: float, bits: Floats) -> None:
    lit = lit_rows(link, slot)
    field = local(link.spare, 7)
    signal = local(link.spare, 8)
    rest = local(link.spare, 9)
    if len(lit) > 1 and link.slots[slot].solved < len(lit):
        _solve(link, slot)
    for block in range(len(link.known)):
        h = link.known[block, row]
        w = link.weights[slot, block]
        _fill(signal, 0.0)
        _fill(rest, 1.0)
        if len(lit) == 1:
            _add_power(signal, h[row])
        else:
            for i in range(len(lit)):
                _scale(field, h[lit[i]], w[i, len(lit)])
                _copy(link.spare[0, i], field, 1.0, 1.0)
            for j in range(len(lit)):
                _fill(field, 0.0)
                for i in range(len(lit)):
                    _add_product(field, 1.0, link.spare[0, i], w[i, j], 1.0)
                if lit[j] == row:
                    _add_power(signal, field)
                else:
                    _add_power(rest, field)
        carried = link.spare[1, 0]
        factor = link.hertz_seconds * repeats
        for k in range(WIDTH):
            carried[k] = _log2(1.0 + signal[k] / rest[k]) * factor
        for k in range(min(WIDTH, link.holders.shape[1] - block * WIDTH)):
            bits[link.holders[row, block * WIDTH + k]] += carried[k]


@_compiled
def _row_bits(link: ChannelMatrices, slot: int, row: int, bits: Floats) -> None:
    for user in users_of(link, row):
        bits[user] = 0.0
    _add_row(link, slot, row, 1.0, bits)


@_compiled
def add_bits(link: ChannelMatrices, pattern: Bools, bits: Floats) -> None:
    """Do what `sinr.add_pattern` does on the known channel."""
    repeats = 0.0
    for slot in range(pattern.shape[1]):
        repeats += 1
        if slot + 1 < pattern.shape[1] and _same_as_next(link, pattern, slot):
            continue
        clear(link, 0)
        for row in range(len(link.beams)):
            if pattern[link.beams[row], slot]:
                light(link, 0, row)
        for row in lit_rows(link, 0):
            _add_row(link, 0, row, repeats, bits)
        repeats = 0.0


def _from_greedy(name: str, **replaced: Any) -> Any:
    """Return the Python function of one of greedy's kernels, calling ours in place of its own."""
    return types.FunctionType(inspect.unwrap(getattr(greedy, name)).__code__, vars(greedy) | replaced)


_catch_up = _inline(_from_greedy("_catch_up", row_bits=_row_bits))
_falls_short = _inline(_from_greedy("_falls_short", _catch_up=_catch_up))
decide = _compiled(_from_greedy("_greedy", _falls_short=_falls_short, _catch_up=_catch_up))
