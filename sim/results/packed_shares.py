"""The column `shares` of cycles.parquet.

A cell is empty if the beams were only switched. Otherwise it has a little-endian float32 for each illuminated
beam-slot, in the order of `pattern`, or one for each of its sub-bands.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from beamhop.arrays import Bools, Floats

_FLOAT = np.dtype("<f4")


def pack_shares(shares: Sequence[Floats | None]) -> NDArray[np.object_]:
    """Return the cells of the column for some cycles."""
    cells = np.empty(len(shares), dtype=object)
    cells[:] = [b"" if own is None else own.astype(_FLOAT).tobytes() for own in shares]
    return cells


def unpack_shares(cells: Sequence[bytes], patterns: Bools, *, by_subband: bool = True) -> NDArray[np.float32]:
    """Return the shares of these cycles as (cycle, beam, slot), and by sub-band if any cycle has that.

    Without `by_subband` they are always each beam's mean.
    """
    values = {
        cycle: np.frombuffer(cell, _FLOAT).reshape(np.count_nonzero(patterns[cycle]), -1)
        for cycle, cell in enumerate(cells)
        if cell
    }
    width = max((own.shape[1] for own in values.values()), default=1) if by_subband else 1
    shares = np.repeat(patterns[..., None], width, axis=3).astype(np.float32)
    for cycle, own in values.items():
        shares[cycle, patterns[cycle]] = own if by_subband else own.mean(axis=1, keepdims=True)
    return shares if width > 1 else shares[..., 0]
