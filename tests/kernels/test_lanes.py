import numpy as np
from numpy.testing import assert_allclose

from beamhop.kernels.jit import kernel
from beamhop.kernels.lanes import WIDTH, abs2, conj, fill, grid, log2, real, sqrt, where, widen


@kernel
def _every_operation(given, out):
    cells, results = grid(given), grid(out)
    for i in range(len(given)):
        a, b = cells[i, 0], cells[i, 1]
        results[i, 0] = (a + b) * conj(a - b) * real(b)
        results[i, 1] = widen(sqrt(abs2(a)) / (abs2(b) + 1.0))
        results[i, 2] = widen(where(real(a), real(b), fill(2.0), real(a) * 3.0))
        results[i, 3] = widen(log2(abs2(a)))


def _apply(a, b):
    given = np.stack([np.hstack([x.real, x.imag]) for x in (a, b)], axis=1)
    out = np.empty((len(given), 4, 2 * WIDTH))
    _every_operation(given, out)
    return (out[..., :WIDTH] + 1j * out[..., WIDTH:]).swapaxes(0, 1)


def test_lanes_do_numpys_arithmetic():
    a, b = np.random.default_rng(1).normal(size=(2, 50, WIDTH, 2)) @ [1, 1j]
    expected = [
        (a + b) * (a - b).conj() * b.real,
        abs(a) / (abs(b) ** 2 + 1),
        np.where(a.real >= b.real, 2, 3 * a.real),
    ]
    assert_allclose(_apply(a, b)[:3], expected, rtol=1e-13)


def test_the_logarithm_has_double_precision_over_the_whole_range():
    a = np.concatenate([np.geomspace(1e-150, 1e150, 2000), np.linspace(0.7, 1.5, 2000)]).reshape(-1, WIDTH)
    assert_allclose(_apply(a + 0j, a + 0j)[3].real, np.log2(a * a), rtol=1e-15)
