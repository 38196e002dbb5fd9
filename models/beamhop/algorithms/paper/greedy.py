"""The paper's interference-aware greedy method, Algorithm 2."""

import functools
from typing import Literal

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.greedy import compiled_greedy
from beamhop.kernels.link import CompiledLink
from beamhop.problem import Problem


def greedy(problem: Problem, *, order: Literal["rotating", "deadline"] = "rotating") -> Bools:
    """Go round the beams; one with a user short of bits gets its emptiest dark slot. Stop when none does.

    Under a cap the round starts one beam later each cycle, so that the same beams do not always lose.
    With `order="deadline"`, the beams whose bits fall due first are moved to its front.
    """
    if order not in ("rotating", "deadline"):
        raise ValueError(f'order must be "rotating" or "deadline", not {order!r}')
    link = problem._link
    max_lit = problem.max_lit
    rows = _in_order(len(link.beams))
    if max_lit < problem.beams:
        rows = np.argsort((link.beams - problem.cycle) % problem.beams)
        if order == "deadline":
            rows = rows[np.argsort(_cycles_left(problem)[link.beams[rows]], kind="stable")]
    if isinstance(link, CompiledLink):
        return compiled_greedy(link, problem._waiting, max_lit, rows)
    return plain_greedy(problem, link.beams[rows])


def plain_greedy(problem: Problem, beams: Ints) -> Bools:
    """Return the pattern of rounds that visit these beams in turn."""
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    bits = np.zeros((problem.slots, len(problem.demand_bits)))
    changed = True
    while changed:
        changed = False
        for beam in beams:
            load = pattern.sum(axis=0)
            own_load = pattern[problem.satellite_of_beam == problem.satellite_of_beam[beam]].sum(axis=0)
            free = np.flatnonzero(~pattern[beam] & (own_load < problem.max_lit))
            short = bits.sum(axis=0) < problem.demand_bits
            if len(free) and short[problem.beam_of_user == beam].any():
                slot = free[load[free].argmin()]
                pattern[beam, slot] = True
                bits[slot] = problem.slot_bits(pattern[:, slot])
                changed = True
    return pattern


@functools.lru_cache(maxsize=64)
def _in_order(rows: int) -> Ints:
    return np.arange(rows)


def _cycles_left(problem: Problem) -> Floats:
    """Return how many further cycles each beam's oldest bits can wait."""
    waits = problem.bits_by_deadline > 0
    cycles = np.full(problem.beams, np.inf)
    np.minimum.at(cycles, problem.beam_of_user, np.where(waits.any(axis=1), waits.argmax(axis=1), np.inf))
    return cycles
