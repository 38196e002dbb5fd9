import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop import sinr


def test_without_weights_each_beam_sends_its_own_stream():
    assert_allclose(sinr([[[3, 1j], [2, -4j]]]), [[9 / (1 + 1), 16 / (4 + 1)]])


def test_it_is_the_ratio_of_powers_measured_on_random_symbols():
    rng = np.random.default_rng(1)
    channel = rng.normal(size=(2, 3, 4, 2)) @ [1, 1j]
    weights = rng.normal(size=(2, 4, 3, 2)) @ [0.3, 0.3j]
    symbols = np.exp(2j * np.pi * rng.random((2, 3, 100_000)))
    noise = rng.normal(size=(*symbols.shape, 2)) @ [1, 1j] / np.sqrt(2)
    received = channel @ (weights @ symbols) + noise
    wanted = np.einsum("kub,kbu->ku", channel, weights)[..., None] * symbols
    measured = np.mean(abs(wanted) ** 2, axis=-1) / np.mean(abs(received - wanted) ** 2, axis=-1)
    assert_allclose(sinr(channel, weights), measured, rtol=0.015)  # five standard errors


def test_weak_interference_is_not_lost_beside_a_strong_signal():
    assert_allclose(sinr([[[1e10, 1], [0, 1]]]), [[1e20 / 2, 1]])


@pytest.mark.parametrize(
    ("channel", "weights", "message"),
    [
        ([1, 2], None, "the channel must be"),
        (np.ones((1, 2, 2)), np.ones((1, 3, 2)), "with the channel's 2 beams"),
        (np.ones((1, 3, 2)), None, "3 users and 2 streams"),
    ],
)
def test_a_wrong_shape_is_named(channel, weights, message):
    with pytest.raises(ValueError, match=message):
        sinr(channel, weights)
