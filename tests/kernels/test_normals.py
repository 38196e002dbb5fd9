import numpy as np
import pytest

from beamhop.kernels.normals import Normals


@pytest.mark.parametrize("sizes", [[2_000_000], [0, 1, 2, 3] * 5000, [8191, 8192, 8193, 500]], ids=len)
def test_the_numbers_are_numpys_however_they_are_asked_for(sizes):
    normals = Normals(np.random.default_rng(7))
    ours = np.concatenate([normals((size,)) for size in sizes])
    expected = np.random.default_rng(7).standard_normal(sum(sizes))
    assert abs(expected).max() > 3.66  # so the tail is among them
    np.testing.assert_allclose(ours, expected, rtol=1e-14, atol=0)


def test_it_reads_only_a_little_ahead():
    normals = Normals(np.random.default_rng(7))
    for _ in range(2000):
        assert normals((1, 2)).shape == (1, 2)
    assert len(normals._words) < 32
