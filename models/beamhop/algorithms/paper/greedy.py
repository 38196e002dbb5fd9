"""The paper's interference-aware greedy method, Algorithm 2."""

from typing import Literal

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import clear, light, lit_rows, row_bits, users_of
from beamhop.problem import Problem


def greedy(problem: Problem, *, order: Literal["rotating", "deadline"] = "rotating") -> Bools:
    """Go round the beams; one with a user short of bits gets its emptiest dark slot. Stop when none does.

    Under a cap the round starts one beam later each cycle, so that the same beams do not always lose.
    With `order="deadline"`, the beams whose bits fall due first are moved to its front.
    """
    beams, slots, max_lit, link = problem.beams, problem.slots, problem.max_lit, problem._link
    rows = np.arange(len(link.beams))
    if max_lit < beams:
        rows = np.argsort((link.beams - problem.cycle) % beams)
        if order == "deadline":
            rows = rows[np.argsort(_cycles_left(problem)[link.beams[rows]], kind="stable")]
    pattern, bits = np.zeros((beams, slots), dtype=bool), np.empty((slots, len(link.users)))
    _greedy(link, problem._waiting, max_lit, rows, bits, np.zeros((beams, slots), np.int64), pattern)
    return pattern


def _cycles_left(problem: Problem) -> Floats:
    """Return how many further cycles each beam's oldest bits can wait."""
    waits = problem.bits_by_deadline > 0
    cycles = np.full(problem.beams, np.inf)
    np.minimum.at(cycles, problem.beam_of_user, np.where(waits.any(axis=1), waits.argmax(axis=1), np.inf))
    return cycles


@kernel
def _greedy(
    link: ChannelMatrices, demand: Floats, max_lit: int, rows: Ints, bits: Floats, seen: Ints, pattern: Bools
) -> None:
    slots = pattern.shape[1]
    for slot in range(slots):
        clear(link, slot)
    changed = True
    while changed:
        changed = False
        for row in rows:
            lit = pattern[link.beams[row]]
            emptiest, fewest = -1, max_lit
            for slot in range(slots):
                if not lit[slot] and len(lit_rows(link, slot)) < fewest:
                    emptiest, fewest = slot, len(lit_rows(link, slot))
            if emptiest >= 0 and _falls_short(link, row, lit, demand, bits, seen[row]):
                lit[emptiest] = changed = True
                light(link, emptiest, row)


@inline
def _falls_short(
    link: ChannelMatrices, row: int, lit: Bools, demand: Floats, bits: Floats, seen: Ints
) -> bool:
    """`bits[slot]` holds this row's bits from when the slot had `seen[slot]` beams lit."""
    for slot in range(len(lit)):
        if lit[slot] and seen[slot] != len(lit_rows(link, slot)):
            seen[slot] = len(lit_rows(link, slot))
            row_bits(link, slot, row, bits[slot])
    for user in users_of(link, row):
        total = 0.0
        for slot in range(len(lit)):
            if lit[slot]:
                total += bits[slot, user]
        if total < demand[user]:
            return True
    return False
