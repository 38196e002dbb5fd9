"""The channel, and its matrix for each sub-band."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints


class Channel(NamedTuple):
    """The factors of eq. (9), with the noise scaled to 1: h[u, k, b] = amplitudes[u, k] · gains[u, b]."""

    gains: Complexes  # (user, beam): the antenna's field
    amplitudes: Floats  # (user, sub-band): the link budget on boresight, with fading


def channel_matrices(channel: Channel, beams: Ints, holders: Ints, colours: Ints) -> Complexes:
    """Return H as (sub-band, user, beam), eq. (15). Row b is the user who holds the sub-band in beam b.

    A beam reaches only the users of its own colour.
    """
    users = holders.T
    subbands = np.arange(len(users))[:, None]
    same_colour = colours[beams, None] == colours[beams]
    gains = channel.gains[users[..., None], beams] * same_colour
    matrices: Complexes = channel.amplitudes[users, subbands, None] * gains
    return matrices
