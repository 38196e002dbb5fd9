"""The paper's random benchmark, Algorithm 4."""

from beamhop.algorithms.paper.cap import keep_to_caps
from beamhop.arrays import Bools
from beamhop.problem import Problem


def random(problem: Problem) -> Bools:
    """Light each active beam in each slot with probability ½. One left dark gets the last slot."""
    pattern = problem.rng.random((problem.beams, problem.slots)) < 0.5
    pattern[:, -1] |= ~pattern.any(axis=1)
    pattern[~problem.active] = False
    return keep_to_caps(pattern, problem)
