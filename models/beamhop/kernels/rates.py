"""From SINR to the bits of one sub-band in one slot."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.jit import inner
from beamhop.kernels.lanes import Lanes, fill, log2, where
from beamhop.link.modcods import MODES

SHANNON = np.empty((0, 3))  # no table of modes


def dvb_s2x_modes(roll_off: float, margin_db: float) -> Floats:
    """A row for each mode: the SINR at which it is chosen, the SINR that it needs, and its bit/s/Hz.

    The SINR stands for Es/N0, and the symbol rate is the sub-band's width over 1 + roll-off.
    """
    needed_db, bits_per_symbol = np.array(MODES).T
    chosen, needed = 10 ** ((needed_db + margin_db) / 10), 10 ** (needed_db / 10)
    return np.column_stack([chosen, needed, bits_per_symbol / (1 + roll_off)])


@inner
def efficiency(modes: Floats, known_sinr: Lanes, true_sinr: Lanes) -> Lanes:
    """Bit/s/Hz, eq. (27). A mode is chosen on the known SINR, and carries nothing if the true is short."""
    if len(modes) == 0:
        return log2(true_sinr + 1.0)
    nothing = needed = carried = fill(0.0)
    for mode in range(len(modes)):
        chosen = fill(modes[mode, 0])
        needed = where(known_sinr, chosen, fill(modes[mode, 1]), needed)
        carried = where(known_sinr, chosen, fill(modes[mode, 2]), carried)
    return where(true_sinr, needed, carried, nothing)
