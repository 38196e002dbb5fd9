"""A pattern of illumination, which may give each beam a share of its full power."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamhop.arrays import Bools, Floats

Illumination = NDArray[Any]
"""Booleans or shares as (beam, slot), or shares as (beam, slot, sub-band)."""

ROUNDING = 1e-6  # by which a share or a sum of shares may pass its limit, as float32 does


def as_illumination(given: ArrayLike, shape: tuple[int, ...], subbands: int, demand: str) -> Illumination:
    """Return booleans or shares of this shape, or shares for each sub-band too. All else is a ValueError.

    Shares that only switch whole beams come back as booleans.
    """
    expected = f"{demand} booleans or shares of shape {shape}, or shares of shape {(*shape, subbands)}"
    try:
        array = np.asarray(given)
    except ValueError:
        raise ValueError(f"{expected}, not rows of unequal length") from None
    if array.shape == shape and array.dtype == bool:
        return array.astype(bool, order="C")
    if array.shape not in (shape, (*shape, subbands)):
        raise ValueError(f"{expected}, not {f'shape {array.shape}' if array.ndim else repr(given)[:40]}")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{expected}, not values of type {array.dtype}")
    shares = array.astype(np.float64, order="C").reshape(*shape, -1)
    valid = (shares >= 0) & (shares <= 1 + ROUNDING)
    if not valid.all():
        place = tuple(np.argwhere(~valid.reshape(array.shape))[0])
        axes = ("beam", "slot")[: len(shape)] + ("sub-band",) * (array.ndim - len(shape))
        where = ", ".join(f"{axis} {index}" for axis, index in zip(axes, place, strict=True))
        raise ValueError(f"{demand} shares from 0 to 1, but {where} has {array[place].item()!r}")
    np.minimum(shares, 1, out=shares)
    lit: Bools = shares[..., 0] > 0
    return lit if (shares == lit[..., None]).all() else shares.reshape(array.shape)


def by_subband(pattern: Illumination) -> Floats:
    """Return a pattern as (beam, slot, sub-band) shares. The last axis has length 1 if all are alike."""
    return np.ascontiguousarray(pattern, np.float64).reshape(*pattern.shape[:2], -1)


def beam_shares(pattern: Illumination) -> Floats:
    """Return each beam's share as (beam, slot): the mean over its sub-bands."""
    return np.asarray(pattern if pattern.ndim == 2 else pattern.mean(axis=2), np.float64)


def is_lit(pattern: Illumination) -> Bools:
    """Return whether each (beam, slot) is illuminated at all."""
    return pattern if pattern.dtype == bool else np.asarray(by_subband(pattern).any(axis=2))
