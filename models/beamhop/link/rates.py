"""From SINR to spectral efficiency."""

import numpy as np

from beamhop.arrays import Floats, Records
from beamhop.link.modcods import MODCODS

MODCOD = np.dtype([("chosen_sinr", float), ("needed_sinr", float), ("efficiency", float)])
SHANNON: Records = np.empty(0, MODCOD)  # no table of MODCODs


def dvb_s2x_modcods(roll_off: float, margin_db: float) -> Records:
    """Return each MODCOD with the SINR from which it is chosen, the SINR that it needs, and its bit/s/Hz.

    The SINR stands for Es/N0, and the symbol rate is the sub-band's width over 1 + roll-off.
    """
    needed_db, bits_per_symbol = np.array(MODCODS).T
    modcods = np.empty(len(MODCODS), MODCOD)
    modcods["chosen_sinr"] = 10 ** ((needed_db + margin_db) / 10)
    modcods["needed_sinr"] = 10 ** (needed_db / 10)
    modcods["efficiency"] = bits_per_symbol / (1 + roll_off)
    return modcods


def spectral_efficiency(modcods: Records, known_sinr: Floats, true_sinr: Floats) -> Floats:
    """Return the bit/s/Hz of eq. (27): log₂(1 + SINR), or with a table of MODCODs that of ACM.

    A MODCOD is chosen on the known SINR, and carries nothing if the true SINR is short of its need.
    """
    if len(modcods) == 0:
        return np.log2(1 + true_sinr)
    allowed = np.searchsorted(modcods["chosen_sinr"], known_sinr, side="right")
    chosen = modcods[allowed - 1]
    return np.where((allowed > 0) & (true_sinr >= chosen["needed_sinr"]), chosen["efficiency"], 0.0)
