"""From SINR to spectral efficiency."""

import numpy as np

from beamhop.arrays import Floats, Records

# DVB-S2 and DVB-S2X MODCODs for normal frames, without pilots: ETSI EN 302 307-1 and -2. One that another
# beats on both counts would never be chosen, and is left out.
# The ideal Es/N0 in dB, and bits per symbol; both rise down the table.
MODCODS = (
    (-2.35, 0.490243),  # QPSK 1/4
    (-2.03, 0.567805),  # QPSK 13/45
    (-1.24, 0.656448),  # QPSK 1/3
    (-0.3, 0.789412),  # QPSK 2/5
    (0.22, 0.889135),  # QPSK 9/20
    (1.0, 0.988858),  # QPSK 1/2
    (1.45, 1.088581),  # QPSK 11/20
    (2.23, 1.188304),  # QPSK 3/5
    (3.1, 1.322253),  # QPSK 2/3
    (4.03, 1.487473),  # QPSK 3/4
    (4.68, 1.587196),  # QPSK 4/5
    (4.73, 1.647211),  # 8APSK 5/9-L
    (5.13, 1.713601),  # 8APSK 26/45-L
    (5.5, 1.779991),  # 8PSK 3/5
    (5.97, 1.972253),  # 16APSK 1/2-L
    (6.55, 2.10485),  # 16APSK 8/15-L
    (6.84, 2.193247),  # 16APSK 5/9-L
    (7.41, 2.370043),  # 16APSK 3/5-L
    (8.1, 2.458441),  # 16APSK 28/45
    (8.38, 2.524739),  # 16APSK 23/36
    (8.43, 2.635236),  # 16APSK 2/3-L
    (8.97, 2.637201),  # 16APSK 2/3
    (9.27, 2.745734),  # 16APSK 25/36
    (9.71, 2.856231),  # 16APSK 13/18
    (10.21, 2.966728),  # 16APSK 3/4
    (10.65, 3.077225),  # 16APSK 7/9
    (11.03, 3.165623),  # 16APSK 4/5
    (11.1, 3.291954),  # 32APSK 2/3-L
    (11.61, 3.300184),  # 16APSK 5/6
    (11.75, 3.510192),  # 32APSK 32/45
    (12.17, 3.620536),  # 32APSK 11/15
    (12.73, 3.703295),  # 32APSK 3/4
    (13.05, 3.841226),  # 32APSK 7/9
    (13.64, 3.951571),  # 32APSK 4/5
    (13.98, 4.206428),  # 64APSK 32/45-L
    (14.81, 4.338659),  # 64APSK 11/15
    (15.47, 4.603122),  # 64APSK 7/9
    (15.87, 4.735354),  # 64APSK 4/5
    (16.55, 4.936639),  # 64APSK 5/6
    (16.98, 5.06569),  # 256APSK 29/45-L
    (17.24, 5.241514),  # 256APSK 2/3-L
    (18.1, 5.417338),  # 256APSK 31/45-L
    (18.59, 5.593162),  # 256APSK 32/45
    (18.84, 5.768987),  # 256APSK 11/15-L
    (19.57, 5.900855),  # 256APSK 3/4
)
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
