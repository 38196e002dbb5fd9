import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamhop.algorithms import full, random
from beamhop.algorithms.paper.references import keep_to_cap
from tests.support.cases import case


def test_random_lights_half_and_gives_a_dark_beam_the_last_slot():
    problem = case(1, slots=2).problem
    patterns = np.array([random(problem) for _ in range(2000)])
    assert not patterns[:, ~problem.active].any()
    assert patterns[:, problem.active].any(axis=2).all()
    assert patterns[:, problem.active].mean(axis=(0, 1)) == pytest.approx([0.5, 0.75], abs=0.01)


def test_full_lights_beams_with_idle_users_too_and_ignores_the_cap():
    problem = case(1, demand_mbps=0, max_lit=1).problem
    assert (full(problem) == np.isin(np.arange(19), problem.beam_of_user)[:, None]).all()


@given(st.integers(0, 1000), st.integers(1, 7), st.floats(0, 1))
def test_the_cap_takes_a_slot_from_a_beam_only_when_no_other_has_room(seed, max_lit, share):
    rng = np.random.default_rng(seed)
    wanted = rng.random((7, 5)) < share
    kept = keep_to_cap(wanted.copy(), max_lit, rng)
    assert kept.sum(axis=0).max() <= max_lit
    assert (kept.sum(axis=1) <= wanted.sum(axis=1)).all()
    losers = kept.sum(axis=1) < wanted.sum(axis=1)
    assert kept[losers][:, kept.sum(axis=0) < max_lit].all()
