"""The most that one slot can give each user, whatever else is lit, and the bounds that follow."""

import numpy as np

from beamhop.algorithms.exact.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.compiled.jit import kernel
from beamhop.compiled.lanes import WIDTH, abs2, fill, grid, real, sqrt
from beamhop.link import CYCLE_WEIGHTS, KNOWN, Link
from beamhop.precoding import MMSE_CYCLE, NONE
from beamhop.rates import efficiency


def ceiling_bits(goal: Goal) -> Floats:
    """(user,): its bits with no interference, and with every panel that could send its stream in phase."""
    bits = np.zeros(goal.users)
    _ceiling_bits(goal.link, goal.max_lit, bits)
    return bits


def slots_needed(goal: Goal, ceilings: Floats) -> Ints:
    """(user,): the fewest lit slots that could serve it; one more than there are if none could."""
    return np.count_nonzero(ceilings[:, None] * np.arange(goal.slots + 1) < goal.due[:, None], axis=1)


def most_served(goal: Goal, needs: Ints) -> Ints:
    """[n]: no pattern of at most n lit beam-slots serves more users. A knapsack over the beams."""
    served = np.full(goal.max_lit * goal.slots + 1, np.count_nonzero(needs == 0))
    tally = np.zeros((goal.rows, goal.slots + 2), dtype=np.int64)
    np.add.at(tally, (goal.row_of_user[needs > 0], needs[needs > 0]), 1)
    _knapsack(tally[:, :-1].cumsum(axis=1), served)
    return served


@kernel
def _knapsack(gains: Ints, served: Ints) -> None:
    for row in range(len(gains)):
        for lit in range(len(served) - 1, 0, -1):
            for own in range(1, min(lit + 1, gains.shape[1])):
                served[lit] = max(served[lit], served[lit - own] + gains[row, own])


@kernel
def _ceiling_bits(link: Link, max_lit: int, bits: Floats) -> None:
    for block in range(link.matrices.shape[1]):
        h, w = grid(link.matrices[KNOWN, block]), grid(link.matrices[CYCLE_WEIGHTS, block])
        for row in range(len(link.beams)):
            field = fill(0.0)
            for panel in range(len(link.beams)):
                if panel == row or (link.precoder != NONE and max_lit > 1):
                    path = h[row, panel]  # no entry of a row of unit norm exceeds 1
                    if link.precoder == MMSE_CYCLE:
                        path = path * w[panel, row] * real(w[panel, len(link.beams)])
                    field = field + sqrt(abs2(path))
            carried = efficiency(link.modes, field * field, field * field) * link.hertz_seconds
            for lane in range(min(WIDTH, link.holders.shape[1] - block * WIDTH)):
                bits[link.holders[row, block * WIDTH + lane]] += carried[lane]
