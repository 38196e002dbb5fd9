"""The compiled twin of `mmse`, which grows W = (HᴴH + I)⁻¹Hᴴ one beam at a time.

H has a row for each lit beam's user and a column for its panel. `rows` lists the lit beams in the order that
they were added; P = (HᴴH + I)⁻¹ and W are indexed by place in that list.
"""

from beamhop.arrays import Ints
from beamhop.kernels.jit import inner
from beamhop.kernels.lanes import Grid, abs2, conj, fill, real, sqrt, where, widen

NONE, MMSE, MMSE_CYCLE = range(3)
PRECODERS = {"none": NONE, "mmse": MMSE, "mmse_cycle": MMSE_CYCLE}
SCRATCH_ROWS = 4
_Z, _E, _K, _Y = range(SCRATCH_ROWS)


@inner
def grow(h: Grid, rows: Ints, n: int, p: Grid, w: Grid, t: Grid) -> None:
    """Extend P and W from `rows[:n]` to `rows[:n + 1]` in O(n²).

    The new panel is a column c. With z = (Wc, −1), e = c − HWc and s = |z|² + |e|², it adds zzᴴ/s to P and
    −zeᴴ/s to W. The new user is then a row r. With k = Prᴴ and d = 1 + rk, it adds −kkᴴ/d to P and
    −k(rW)/d to W, whose new column is k/d. Both steps are applied in one sweep.
    """
    new, zero, one = rows[n], widen(fill(0.0)), fill(1.0)
    s, rz = one, zero - h[new, new]
    for i in range(n):
        z = zero
        for j in range(n):
            z = z + w[i, j] * h[rows[j], new]
        t[_Z, i], s, rz = z, s + abs2(z), rz + h[new, rows[i]] * z
        p[i, n] = p[n, i] = w[i, n] = w[n, i] = zero
    t[_Z, n], p[n, n], w[n, n] = widen(fill(-1.0)), zero, zero
    for i in range(n):
        e = h[rows[i], new]
        for j in range(n):
            e = e - h[rows[i], rows[j]] * t[_Z, j]
        t[_E, i], s = conj(e), s + abs2(e)
    over_s = one / s
    d, rz = one + abs2(rz) * over_s, rz * over_s
    for i in range(n + 1):
        k, y = zero, zero
        for j in range(n):
            k = k + p[i, j] * conj(h[new, rows[j]])
            y = y + h[new, rows[j]] * w[j, i]
        d = d + real(h[new, rows[i]] * k)
        t[_K, i] = k + t[_Z, i] * conj(rz)
        t[_Y, i] = y - rz * t[_E, i] if i < n else zero
    over_d = one / d
    for i in range(n + 1):
        z, k = t[_Z, i] * over_s, t[_K, i] * over_d
        for j in range(i + 1):
            entry = p[i, j] + z * conj(t[_Z, j]) - k * conj(t[_K, j])
            p[j, i], p[i, j] = conj(entry), entry
        for j in range(n):
            w[i, j] = w[i, j] - z * t[_E, j] - k * t[_Y, j]
        w[i, n] = k


@inner
def normalise(w: Grid, rows: Ints, beams: Ints, groups: Ints, common: bool) -> None:
    """Put the factor that scales each row of W beside it, in the next column.

    It gives that row unit norm or, if `common`, the strongest row of its satellite and colour.
    """
    n = len(rows)
    for i in range(n):
        norm = fill(1e-300)  # a panel that reaches nobody, or an unused lane, has a row of zeros
        for j in range(n):
            norm = norm + abs2(w[i, j])
        w[i, n] = widen(fill(1.0) / sqrt(norm))
    if common:
        for i in range(n):
            least = real(w[i, n])
            for j in range(n):
                if groups[beams[rows[j]]] == groups[beams[rows[i]]]:
                    other = real(w[j, n])
                    least = where(other, least, least, other)
            w[i, n] = widen(least)
