import itertools

import numpy as np
import pytest

from beamhop.algorithms.exact.optimal import Optimal
from tests.cases import PRECODERS, case


def brute_force(drop):
    """Users served and lit beam-slots at the optimum, from every multiset of lit sets on the reference model."""
    problem = drop.problem
    sets = np.array(list(itertools.product(*[range(1 + on) for on in problem.active])), dtype=bool)
    sets = sets[sets.sum(axis=1) <= problem.max_lit]
    bits = np.array([drop.twin.slot_bits(lit) for lit in sets])
    choices = np.array(list(itertools.combinations_with_replacement(range(len(sets)), problem.slots)))
    served = (bits[choices].sum(axis=1) >= problem.due_bits).sum(axis=1)
    return served.max(), sets.sum(axis=1)[choices[served == served.max()]].sum(axis=1).min()


@pytest.mark.parametrize("precoder", PRECODERS)
def test_equals_brute_force(precoder):
    for seed in range(20):
        drop = case(seed, beams=7, users=8, slots=3, elevation=25, demand_mbps=70, precoder=precoder)
        optimal = Optimal(time_limit_s=600)
        pattern = optimal(drop.problem)
        answer = (drop.twin.bits(pattern) >= drop.problem.due_bits).sum(), pattern.sum()
        assert optimal.certificate == (True, *answer) == (True, *brute_force(drop))
