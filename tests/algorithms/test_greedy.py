import numpy as np
import pytest

from beamhop.algorithms import greedy
from tests.support.cases import PRECODERS, case


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize(
    "size",
    [
        {},
        {"users": 100, "demand_mbps": 30, "elevation": 25},
        {"beams": 7, "users": 10, "slots": 4, "demand_mbps": 100},
        {"users": 60, "max_lit": 3, "cycle": 30, "demand_mbps": 40},
        {"users": 60, "subbands": 2},
        {"dvb": True, "elevation": 25},
        {"demand_mbps": 0},
    ],
    ids=str,
)
def test_patterns_equal_the_plain_models(precoder, size):
    for seed in range(3):
        c = case(seed, precoder=precoder, **size)
        assert np.array_equal(greedy(c.problem), greedy(c.twin))
