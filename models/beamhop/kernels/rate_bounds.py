"""The most that one slot can give each user, whatever else is lit."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.jit import kernel
from beamhop.kernels.lanes import abs2, fill, grid, real, sqrt
from beamhop.kernels.link import matrices_of
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.precoding import MMSE_CYCLE, NONE
from beamhop.kernels.rates import efficiency
from beamhop.kernels.sinr import credit
from beamhop.link.cycle import Link


def bound_rates(link: Link, max_lit: int) -> Floats:
    """Return an upper bound on each user's bits in one slot.

    It assumes no interference, and that every panel which could send the user's stream does so in phase.
    """
    bits = np.zeros(link.settings.users)
    _bound_rates(matrices_of(link), max_lit, bits)
    return bits


@kernel
def _bound_rates(link: ChannelMatrices, max_lit: int, bits: Floats) -> None:
    for block in range(len(link.known)):
        h = grid(link.known[block])
        w = grid(link.weights[0, block if link.precoder == MMSE_CYCLE else 0])
        for row in range(len(link.beams)):
            field = fill(0.0)
            for panel in range(len(link.beams)):
                if panel == row or (link.precoder != NONE and max_lit > 1):
                    path = h[row, panel]  # no entry of a row of unit norm exceeds 1
                    if link.precoder == MMSE_CYCLE:
                        path = path * w[panel, row] * real(w[panel, len(link.beams)])
                    field = field + sqrt(abs2(path))
            sinr = field * field
            credit(link, row, block, efficiency(link.modcods, sinr, sinr) * link.hertz_seconds, bits)
