"""What a user receives in one slot."""

import numpy as np
from numpy.typing import ArrayLike

from beamhop.arrays import Floats


def sinr(channel: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """Return each user's SINR as (sub-band, user), with the noise scaled to 1.

        SINR[u] = |HW|²[u, u] / (Σ |HW|²[u, s] over the other streams s + 1)        (26)

    `channel` is (sub-band, user, beam) and `weights` is (sub-band, beam, stream). Stream u is user u's.
    Without weights there is no precoder, and beam u sends stream u.
    """
    shape = np.shape(channel)
    if len(shape) < 2:
        raise ValueError(f"the channel must be (sub-band, user, beam), not of shape {shape}")
    if weights is not None and np.shape(weights)[-2:-1] != shape[-1:]:
        raise ValueError(
            f"the weights must be (sub-band, beam, stream) with the channel's {shape[-1]} beams, "
            f"not of shape {np.shape(weights)}"
        )
    signal, interference = signal_and_interference(received_powers(channel, weights))
    return signal / (interference + 1)


def received_powers(channel: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """Return |HW|² as (sub-band, user, stream): the power of each term of the received signal (19)."""
    powers: Floats = np.abs(channel if weights is None else np.matmul(channel, weights)) ** 2
    return powers


def signal_and_interference(powers: Floats) -> tuple[Floats, Floats]:
    """Return the power of each user's own stream, eq. (23), and that of all others, eq. (24)."""
    users, streams = powers.shape[-2:]
    if users > streams:
        raise ValueError(f"each user needs a stream, but there are {users} users and {streams} streams")
    own = np.eye(users, streams, dtype=np.bool_)
    return powers[..., own], powers.sum(axis=-1, where=~own)
