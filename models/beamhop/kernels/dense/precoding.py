"""The compiled twin of `mmse`, which grows P = (HᴴH + I)⁻¹ one beam at a time.

The weights W = PHᴴ are never formed, since WWᴴ = P − P² gives all that a slot's bits need. H has a row for
each lit beam's user and a column for its panel, both by *place*: the order in which the beams were added.

A *precoder* is the packed matrices H and P of one block of sub-bands. The row after P's last holds the
factors that scale the rows of W. Each packed row ends in zeros, as far as its last strip.
"""

from typing import cast

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inline, inner
from beamhop.kernels.lanes import (
    DEPTHS,
    WIDTH,
    Grid,
    Lanes,
    abs2,
    add_product,
    add_rows,
    alone,
    conj,
    entries,
    fill,
    folded,
    real,
    repeated,
    sqrt,
    strips,
    where,
    widen,
)

NONE, MMSE, MMSE_CYCLE = range(3)
PRECODERS = {"none": NONE, "mmse": MMSE, "mmse_cycle": MMSE_CYCLE}
PATHS, INVERSE = range(2)  # H and P, in a precoder
VECTORS = 4  # the packed rows of scratch
# For each literal, numba would compile a callee once more.
_U, _V, _B, _K = cast(list[int], list(np.arange(VECTORS)))
_DEPTH_OF = np.array([min(depth for depth in DEPTHS if depth >= count) for count in range(WIDTH + 1)])
ROUNDING = 2e-16
LEAST_NORM = 1e-300  # of a row of W, which has only zeros if its panel reaches nobody


def precoder_shape(rows: int, subbands: int) -> tuple[int, int, int, int]:
    """Return the shape of a precoder for up to so many rows."""
    return 2, rows + 1, 2, rows * int(_DEPTH_OF[min(subbands, WIDTH)]) + WIDTH


def many_lit(subbands: int) -> int:
    """Return the beams in a slot from which factored.py is faster. That is sooner if many lanes are idle."""
    idle = _DEPTH_OF[subbands % WIDTH] - subbands % WIDTH if subbands % WIDTH else 0
    return 56 if 4 * idle > subbands else 80


@inline
def depth_of(subbands: int, block: int) -> int:
    """Return the depth of a block's packed matrices."""
    return int(_DEPTH_OF[min(subbands - block * WIDTH, WIDTH)])


@inline
def _strips_of(columns: int, depth: int) -> int:
    return int(np.uint64(columns * depth + WIDTH - 1) // np.uint64(WIDTH))


@inline
def _dot(a: Grid, row: int, b: Grid, other_row: int, count: int) -> Lanes:
    """Return abᴴ for two rows, not yet folded."""
    total = fill(0j)
    for strip in range(count):
        total = add_product(total, a[row, strip], conj(b[other_row, strip]))
    return total


@inline
def _square_norm(matrix: Grid, row: int, count: int) -> Lanes:
    total = fill(0.0)
    for strip in range(count):
        total = total + abs2(matrix[row, strip])
    return total


@inline
def _at_least(value: Lanes, least: Lanes) -> Lanes:
    return where(value, least, value, least)


@inner
def _times(
    x: Grid, row: int, matrix: Grid, places: Ints, count: int, depth: int, t: Grid, result: int
) -> None:
    """Fill the row `result` of the scratch with a row of the entries `x`, times these rows of a matrix."""
    odd = len(places) % 2
    a = repeated(x[row, 0], depth)
    for strip in range(count):
        t[result, strip] = a * matrix[places[0], strip] if odd else fill(0j)
    for pair in range(len(places) // 2):  # two rows at a time halve the stores
        i = odd + 2 * pair
        a = repeated(x[row, i], depth)
        b = repeated(x[row, i + 1], depth)
        first = places[i]
        second = places[i + 1]
        for strip in range(count):
            add_rows(t, result, matrix, a, first, b, second, strip)


@inner
def grow(precoder: Floats, places: Ints, depth: int, vectors: Floats) -> None:
    """Extend P to the last of the `places`, which count from 0, in O(n²). H must have its row and column.

    The new user is a row r. With k = rP and d = 1 + krᴴ, it adds −kᴴk/d to P. The new panel is then a column
    c. With b = cᴴH, v = (bP, −1) and s = 1 − vbᴴ, it adds vᴴv/s. Both are added in one sweep.
    """
    n = len(places) - 1
    count = _strips_of(n + 1, depth)
    h = strips(precoder[PATHS])
    p = strips(precoder[INVERSE])
    t = strips(vectors)
    paths = entries(precoder[PATHS], depth)
    x = entries(vectors, depth)
    one = fill(1.0)
    for i in range(n + 1):
        entries(precoder[INVERSE], depth)[i, n] = fill(0j)
        x[_U, i] = conj(paths[i, n])
    for strip in range(count):
        p[n, strip] = fill(0j)
    _times(paths, n, p, places[:n], count, depth, t, _K)
    _times(x, _U, h, places, count, depth, t, _B)
    _times(x, _B, p, places[:n], count, depth, t, _V)

    # The bounds on d and s hold in any case. They keep P finite where rounding has swallowed I.
    d = one + folded(real(_dot(t, _K, h, n, count)), depth)
    over_d = fill(-1.0) / _at_least(d, one + folded(_square_norm(t, _K, count), depth))
    for_user = folded(_dot(t, _B, t, _K, count), depth) * over_d
    for strip in range(count):
        t[_V, strip] = add_product(t[_V, strip], for_user, t[_K, strip])
    x[_V, n] = alone(fill(-1 + 0j), depth)
    s = one - folded(real(_dot(t, _V, t, _B, count)), depth)
    over_s = one / _at_least(s, folded(_square_norm(t, _V, count), depth))

    for i in range(n + 1):
        k = repeated(conj(x[_K, i]) * over_d, depth)
        v = repeated(conj(x[_V, i]) * over_s, depth)
        for strip in range(count):
            add_rows(p, i, t, k, _K, v, _V, strip)


@inner
def normalise(precoder: Floats, n: int, depth: int, norms: Grid, groups: Ints) -> None:
    """Set the factor that gives each row of W unit norm. `norms` is scratch.

    If the places have `groups`, a row takes the factor of the strongest in its group.
    """
    p = entries(precoder[INVERSE], depth)
    count = _strips_of(n, depth)
    for i in range(n):
        squares = folded(_square_norm(strips(precoder[INVERSE]), i, count), depth)
        norms[0, i] = widen(_at_least(real(p[i, i]) - squares, squares * ROUNDING + LEAST_NORM))
    for i in range(n):
        norm = real(norms[0, i])
        for j in range(len(groups)):
            if groups[j] == groups[i]:
                norm = _at_least(norm, real(norms[0, j]))
        p[n, i] = widen(fill(1.0) / sqrt(norm))


@inner
def precoded(
    precoder: Floats, n: int, depth: int, vectors: Floats, h: Grid, row: int, lit: Ints, places: Ints
) -> tuple[Lanes, Lanes]:
    """Return the power of a row's own stream and of all others, when the rows `lit`, at `places`, send.

    With u for the row of `h` times the factors and v = uP, the fields are vHᴴ, and their powers add up to
    vuᴴ − vvᴴ. The scratch keeps v.
    """
    factors = entries(precoder[INVERSE], depth)
    x = entries(vectors, depth)
    count = _strips_of(n, depth)
    own = 0
    for i, place in enumerate(places):
        own = place if lit[i] == row else own
        x[_U, i] = h[row, lit[i]] * real(factors[n, place])
    _times(x, _U, strips(precoder[INVERSE]), places, count, depth, strips(vectors), _V)
    total = fill(0.0) - folded(_square_norm(strips(vectors), _V, count), depth)
    for i, place in enumerate(places):
        total = total + real(x[_V, place] * conj(x[_U, i]))
    signal = stream_power(precoder, n, depth, vectors, own)
    return signal, _at_least(total - signal, fill(0.0))


@inline
def stream_power(precoder: Floats, n: int, depth: int, vectors: Floats, place: int) -> Lanes:
    """Return the power of one stream at the user of the latest `precoded`."""
    field = _dot(strips(vectors), _V, strips(precoder[PATHS]), place, _strips_of(n, depth))
    return abs2(folded(field, depth))


@inner
def coherent_field(
    precoder: Floats, places: Ints, depth: int, vectors: Floats, place: int, all_send: bool
) -> Lanes:
    """Return the field of a user's own stream if its own panel's part, or every panel's, came in phase."""
    paths = entries(precoder[PATHS], depth)
    n = len(places)
    _times(paths, place, strips(precoder[INVERSE]), places, _strips_of(n, depth), depth, strips(vectors), _V)
    field = fill(0.0)
    for panel in range(n):
        if all_send or panel == place:
            weight = entries(vectors, depth)[_V, panel] * real(entries(precoder[INVERSE], depth)[n, panel])
            field = field + sqrt(abs2(paths[place, panel] * weight))
    return field


@inner
def copy_precoder(source: Floats, target: Floats, n: int, depth: int) -> None:
    """Copy H and P of n places, for `grow` to extend."""
    for matrix in range(len(source)):
        for i in range(n):
            for strip in range(_strips_of(n, depth)):
                strips(target[matrix])[i, strip] = strips(source[matrix])[i, strip]
