import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.kernels.jit import kernel
from beamhop.kernels.lanes import (
    DEPTHS,
    WIDTH,
    abs2,
    add_product,
    add_rows,
    alone,
    conj,
    entries,
    fill,
    folded,
    grid,
    log2,
    real,
    repeated,
    sqrt,
    strips,
    where,
    widen,
)


@kernel
def _every_operation(given, out):
    cells, results = grid(given), grid(out)
    for i in range(len(given)):
        a, b = cells[i, 0], cells[i, 1]
        results[i, 0] = add_product((a + b) * conj(a - b) * real(b), a, b) + fill(1 + 2j)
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
        (a + b) * (a - b).conj() * b.real + a * b + (1 + 2j),
        abs(a) / (abs(b) ** 2 + 1),
        np.where(a.real >= b.real, 2, 3 * a.real),
    ]
    assert_allclose(_apply(a, b)[:3], expected, rtol=1e-13)


def test_the_logarithm_has_double_precision_over_the_whole_range():
    a = np.concatenate([np.geomspace(1e-150, 1e150, 2000), np.linspace(0.7, 1.5, 2000)]).reshape(-1, WIDTH)
    assert_allclose(_apply(a + 0j, a + 0j)[3].real, np.log2(a * a), rtol=1e-15)


@kernel
def _packed_operations(given, depth, out):
    results = strips(out)
    results[0, 0] = alone(entries(given, depth)[1, 1], depth)
    results[1, 0] = repeated(entries(given, depth)[1, 1], depth)
    results[2, 0] = folded(strips(given)[1, 1], depth)


@pytest.mark.parametrize("depth", DEPTHS)
def test_a_packed_matrix_is_read_by_entries_and_by_strips(depth):
    given = np.random.default_rng(2).normal(size=(2, 2, 2 * WIDTH))
    out = np.empty((3, 2, WIDTH))
    _packed_operations(given, depth, out)
    entry = given[1, :, depth : 2 * depth]
    total = given[1, :, WIDTH:].reshape(2, -1, depth).sum(axis=1)
    padded = np.pad(entry, ((0, 0), (0, WIDTH - depth)))
    assert_allclose(out, [padded, np.tile(entry, WIDTH // depth), np.tile(total, WIDTH // depth)], rtol=1e-13)


@kernel
def _add_rows(given, out):
    cells = grid(given)
    add_rows(grid(out), 1, cells, cells[0, 0], 2, cells[1, 0], 0, 1)


def test_two_multiples_of_rows_are_added_to_a_third():
    given, out = np.random.default_rng(3).normal(size=(2, 3, 2, 2 * WIDTH))
    y, expected = (cells[..., :WIDTH] + 1j * cells[..., WIDTH:] for cells in (given, out))
    expected[1, 1] += y[0, 0] * y[2, 1] + y[1, 0] * y[0, 1]
    _add_rows(given, out)
    assert_allclose(out[..., :WIDTH] + 1j * out[..., WIDTH:], expected, rtol=1e-13)
