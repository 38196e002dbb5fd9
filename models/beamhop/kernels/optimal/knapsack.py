"""The fewest beam-slots that meet the needs of n users, by dynamic programming over the beams."""

from beamhop.arrays import Ints
from beamhop.kernels.jit import kernel


@kernel
def knapsack(starts: Ints, needs: Ints, lower_bounds: Ints) -> None:
    """Lower each `lower_bounds[n]` to the fewest beam-slots that serve n users, given those who need none.

    A row's needs are `needs[starts[row]:starts[row + 1]]`. They rise, so meeting one meets those before it.
    """
    for row in range(len(starts) - 1):
        for served in range(len(lower_bounds) - 1, 0, -1):
            for own in range(min(served, starts[row + 1] - starts[row])):
                lit = lower_bounds[served - own - 1] + needs[starts[row] + own]
                lower_bounds[served] = min(lower_bounds[served], lit)
