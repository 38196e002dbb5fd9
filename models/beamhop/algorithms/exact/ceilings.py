"""The most that one slot can give each user, whatever else is lit, and the bounds that follow."""

import numpy as np

from beamhop.algorithms.exact.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.compiled.jit import kernel
from beamhop.compiled.lanes import abs2, fill, grid, real, sqrt
from beamhop.link import CYCLE_WEIGHTS, KNOWN, Link
from beamhop.precoding import MMSE_CYCLE, NONE
from beamhop.rates import efficiency
from beamhop.slots import credit


def ceiling_bits(goal: Goal) -> Floats:
    """(user,): its bits with no interference, and with every panel that could send its stream in phase."""
    bits = np.zeros(goal.users)
    _ceiling_bits(goal.link, goal.max_lit, bits)
    return bits


def knapsack_floors(goal: Goal, ceilings: Floats) -> Ints:
    """`Goal.floors`, if every lit slot gave every user of its beam the ceiling."""
    hopeful = goal.hopeful(ceilings)
    rows, needs = goal.row_of_user[hopeful], np.ceil(goal.due[hopeful] / ceilings[hopeful]).astype(np.int64)
    order, floors = np.lexsort((needs, rows)), np.full(goal.users + 1, goal.most_lit + 1)
    floors[: goal.content + 1] = 0
    _knapsack(np.searchsorted(rows[order], np.arange(goal.rows + 1)), needs[order], floors)
    return floors


@kernel
def _knapsack(starts: Ints, needs: Ints, floors: Ints) -> None:
    """A row's needs are `needs[starts[row]:starts[row + 1]]`, rising: meeting one meets those before it."""
    for row in range(len(starts) - 1):
        for served in range(len(floors) - 1, 0, -1):
            for own in range(min(served, starts[row + 1] - starts[row])):
                floors[served] = min(floors[served], floors[served - own - 1] + needs[starts[row] + own])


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
            sinr = field * field
            credit(link, row, block, efficiency(link.modes, sinr, sinr) * link.hertz_seconds, bits)
