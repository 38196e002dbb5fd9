"""The precoder and the SINR in plain NumPy."""

from typing import Literal

import numpy as np

from beamhop.arrays import Complexes, Floats

Normalisation = Literal["per_panel", "common"]


def mmse(channel: Complexes, normalisation: Normalisation = "per_panel") -> Complexes:
    """Return the weights W = (HᴴH + I)⁻¹Hᴴ of eq. (14), scaled so that no panel exceeds its power."""
    adjoint = channel.conj().swapaxes(-1, -2)
    weights = np.linalg.solve(adjoint @ channel + np.eye(channel.shape[-1]), adjoint)
    norms = np.linalg.norm(weights, axis=-1, keepdims=True)
    if normalisation == "common":
        norms = norms.max(axis=-2, keepdims=True)
    scaled: Complexes = weights / np.maximum(norms, 1e-150)
    return scaled


def sinr(channel: Complexes, weights: Complexes | None = None) -> Floats:
    """Return each user's SINR, eq. (26), with the noise scaled to 1."""
    power = np.abs(channel if weights is None else channel @ weights) ** 2
    own = np.eye(*power.shape[-2:], dtype=np.bool_)
    ratios: Floats = power[..., own] / (power.sum(axis=-1, where=~own) + 1)
    return ratios
