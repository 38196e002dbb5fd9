import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop import mmse, sinr

CHANNEL = np.random.default_rng(2).normal(size=(3, 4, 5, 2)) @ [1, 1j]


def strongest_row_to_1(weights):
    return weights / np.linalg.norm(weights, axis=2).max(axis=1)[:, None, None]


def test_it_shrinks_each_singular_value_as_a_wiener_filter_does():
    left, values, right = np.linalg.svd(CHANNEL, full_matrices=False)
    wiener = right.conj().mT * (values / (values**2 + 1))[:, None] @ left.conj().mT
    assert_allclose(mmse(CHANNEL, "common"), strongest_row_to_1(wiener))
    assert_allclose(mmse(CHANNEL), wiener / np.linalg.norm(wiener, axis=2, keepdims=True))


def test_it_tends_to_zero_forcing_at_high_snr_and_to_the_matched_filter_at_low():
    assert_allclose(mmse(1e3 * CHANNEL, "common"), strongest_row_to_1(np.linalg.pinv(CHANNEL)), atol=1e-5)
    assert_allclose(mmse(1e-4 * CHANNEL, "common"), strongest_row_to_1(CHANNEL.conj().mT), atol=1e-5)


def test_the_panels_add_in_phase_at_a_single_user():
    channel = CHANNEL[:, :1]
    assert_allclose(sinr(channel, mmse(channel)), abs(channel).sum(axis=2) ** 2)


def test_a_beam_that_is_not_active_gets_no_weight_and_changes_no_other():
    square = CHANNEL[:, :, :4]
    padded = np.pad(square, [(0, 0), (0, 1), (0, 1)])
    assert_allclose(mmse(padded), np.pad(mmse(square), [(0, 0), (0, 1), (0, 1)]), atol=1e-12)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="normalisation must be"):
        mmse(CHANNEL, "total")
    with pytest.raises(ValueError, match="the channel must be"):
        mmse([1, 2])
