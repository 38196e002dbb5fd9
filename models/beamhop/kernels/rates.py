"""The compiled twin of `spectral_efficiency`."""

from beamhop.arrays import Records
from beamhop.kernels.jit import inner
from beamhop.kernels.lanes import Lanes, fill, log2, where


@inner
def efficiency(modcods: Records, known_sinr: Lanes, true_sinr: Lanes) -> Lanes:
    """Return the bit/s/Hz of each sub-band."""
    if len(modcods) == 0:
        return log2(true_sinr + 1.0)
    nothing = needed = carried = fill(0.0)
    for place in range(len(modcods)):
        modcod = modcods[place]
        chosen = fill(modcod.chosen_sinr)
        needed = where(known_sinr, chosen, fill(modcod.needed_sinr), needed)
        carried = where(known_sinr, chosen, fill(modcod.efficiency), carried)
    return where(true_sinr, needed, carried, nothing)
