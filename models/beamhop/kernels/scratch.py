"""The memory in which the kernels hold a run's channel matrices."""

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.kernels.lanes import WIDTH
from beamhop.kernels.matrices import SLOT, ChannelMatrices, design_for_cycle, gather
from beamhop.kernels.precoding import MMSE, MMSE_CYCLE, NONE, PRECODERS, SCRATCH_ROWS
from beamhop.link.allocation import Allocation
from beamhop.link.matrices import Channel
from beamhop.link.settings import MOST_COLOURS, LinkSettings

_NO_BLOCKS = np.empty((0, 0, 2 * WIDTH))


def scratch_bytes(users: int, beams: int, subbands: int, slots: int, precoder: str) -> int:
    """Return the most memory that one transmitter's matrices take."""
    rows = min(users, beams)
    matrices = 3 + 2 * (1 if precoder in ("none", "mmse_cycle") else slots)
    return matrices * -(-subbands // WIDTH) * rows * (rows + 1) * 2 * WIDTH * 8


def groups_of(settings: LinkSettings, channel: Channel) -> Ints:
    """Return each beam's satellite times `MOST_COLOURS`, plus its colour. Only an active beam's counts."""
    if len(channel.amplitudes) == 1:
        return settings.colours
    return channel.satellite_of_beam * MOST_COLOURS + settings.colours


class MatrixScratch:
    """Makes each cycle's `ChannelMatrices`, which share its arrays."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._precoder = PRECODERS[str(settings.precoder)]
        self._rows = min(settings.users, settings.beams)
        shape = (-(-settings.subbands // WIDTH), self._rows, self._rows + 1, 2 * WIDTH)
        shape = (1, 1, 1, 2 * WIDTH) if self._precoder == NONE else shape
        self._weights = np.empty((settings.slots if self._precoder == MMSE else 1, *shape))
        self._own_blocks = np.empty(shape[1:])
        lasting = {
            "shares_subbands": settings.shares_subbands,
            "precoder": self._precoder,
            "common": settings.normalisation == "common",
            "hertz_seconds": float(settings.hertz_seconds),
            "modcods": settings.modcods,
            "inverses": np.empty_like(self._weights),
            "slots": np.zeros(settings.slots, SLOT),
            "lit": np.zeros((settings.slots, self._rows), dtype=np.int64),
            "spare": np.zeros((SCRATCH_ROWS, self._rows, 2 * WIDTH)),
        }
        self._lasting = tuple(lasting[name] for name in ChannelMatrices._fields[-len(lasting) :])

    def matrices(self, allocation: Allocation, starts: Ints, users: Ints, known: Channel) -> ChannelMatrices:
        """Return a cycle's known matrices, with the precoder if that is designed once a cycle."""
        groups = groups_of(self._settings, known)
        lanes = gathered(allocation, groups, known)
        weights = np.empty_like(self._weights) if self._precoder == MMSE_CYCLE else self._weights
        own_blocks = self._own_blocks if len(known.amplitudes) > 1 else _NO_BLOCKS
        matrices = ChannelMatrices._make(
            (*allocation, starts, users, groups, lanes, weights, own_blocks, *self._lasting)
        )
        if self._precoder == MMSE_CYCLE:
            design_for_cycle(matrices)
        return matrices


def gathered(allocation: Allocation, groups: Ints, channel: Channel) -> Floats:
    """Return a channel in the form of `ChannelMatrices.known`."""
    beams, holders, subbands, _ = allocation
    rows, holdings = holders.shape
    lanes = np.empty((-(-holdings // WIDTH), rows, rows + 1, 2 * WIDTH))
    gather(beams, holders, subbands, groups, channel.gains, channel.amplitudes, lanes)
    return lanes
