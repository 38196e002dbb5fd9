"""The precoder."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from beamhop.arrays import Complexes

Normalisation = Literal["per_panel", "common"]
Precoder = Callable[[Complexes], Complexes]
PRECODERS = ("mmse", "none", "mmse_cycle")


def mmse(channel: ArrayLike, normalisation: Normalisation = "per_panel") -> Complexes:
    """Return the MMSE weights, scaled so that no panel exceeds its power.

        W = (HᴴH + I)⁻¹ Hᴴ        (14)

    `channel` is (sub-band, user, beam), with the noise scaled to 1. The weights are (sub-band, beam, stream).
    `per_panel` gives every row of W unit norm, eqs. (16) to (18). `common` scales all rows by the one factor
    that gives the strongest unit norm, and so keeps the nulls.
    """
    if normalisation not in ("per_panel", "common"):
        raise ValueError(f'normalisation must be "per_panel" or "common", not {normalisation!r}')
    matrices = np.asarray(channel, dtype=np.complex128)
    if matrices.ndim < 2:
        raise ValueError(f"the channel must be (sub-band, user, beam), not of shape {matrices.shape}")
    adjoint = matrices.conj().mT
    weights = np.linalg.solve(adjoint @ matrices + np.eye(matrices.shape[-1]), adjoint)
    norms = np.linalg.norm(weights, axis=-1, keepdims=True)
    if normalisation == "common":
        norms = norms.max(axis=-2, keepdims=True, initial=0)
    scaled: Complexes = weights / np.maximum(norms, 1e-150)  # a panel that reaches nobody has a row of zeros
    return scaled
