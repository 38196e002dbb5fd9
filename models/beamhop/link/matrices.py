"""The channel, and its matrix for each sub-band."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.link.allocation import Allocation


class Channel(NamedTuple):
    """The factors of eq. (9), with the noise scaled to 1: h[u, k, b] = amplitudes[u, k] · gains[u, b]."""

    gains: Complexes  # (user, beam): the antenna's field
    amplitudes: Floats  # (user, sub-band): the link budget on boresight, with fading


def channel_matrices(channel: Channel, allocation: Allocation, colours: Ints) -> Complexes:
    """Return H as (holding, user, beam), eq. (15). Row b is the user who has that holding in beam b.

    A beam reaches only the users of its own colour.
    """
    beams = allocation.beams
    users = allocation.holders.T
    same_colour = colours[beams, None] == colours[beams]
    gains = channel.gains[users[..., None], beams] * same_colour
    matrices: Complexes = channel.amplitudes[users, allocation.subbands.T, None] * gains
    return matrices


def at_shares(matrices: Complexes, subbands: Ints, shares: Floats) -> Complexes:
    """Return H with each beam's column scaled by the root of its share of power.

    `subbands` is (beam, holding), and `shares` is (beam, sub-band). Where a share is 0, its row goes too.
    """
    on_holdings = shares.T[subbands.T]  # (holding, user, beam)
    is_sent = np.diagonal(on_holdings, axis1=1, axis2=2) > 0
    scaled: Complexes = matrices * np.sqrt(on_holdings) * is_sent[..., None]
    return scaled
