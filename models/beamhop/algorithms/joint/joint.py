"""Choose the pattern and the powers together: the most users served, then the least power."""

import numpy as np

from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.joint.aims import cycle_aims
from beamhop.algorithms.paper.greedy import greedy
from beamhop.arrays import Floats
from beamhop.kernels.annealing.goals import Goals
from beamhop.kernels.joint.search import ShareSearch
from beamhop.problem import Problem

_MOVES = 5  # rounds in which the beams choose their slots
_SETTLINGS = 8
_BOOST = 1.01
# Under a precoder a panel serves its neighbours too, so the first beams must not take all the slack.
_PRECODED_TRIMS = (0.25, 0.35, 0.5, 0.7, 1.0)
_PLAIN_TRIMS = (1.0, 1.0, 1.0)


class Joint:
    """Water-fill each beam's sub-bands and slots against the others' interference. Make one for each run.

    It serves at least as many users as `greedy`, on the channel that is known. Bits that can safely wait, do.
    `margin_db` is the SINR that it keeps in hand, where the power allows.
    """

    def __init__(self, *, margin_db: float = 0) -> None:
        if not 0 <= margin_db <= 30:
            raise ValueError(f"margin_db must be from 0 to 30, not {margin_db}")
        self._margin = 10 ** (margin_db / 10)
        self._frugal = Frugal()

    def __call__(self, problem: Problem) -> Floats:
        """Return the cycle's shares, as (beams, slots, sub-bands)."""
        goals = self._frugal._goals(problem)
        if goals.fewest_lit == 0:
            return np.zeros((problem.beams, problem.slots, problem._link.settings.subbands))
        search = ShareSearch(problem._link, cycle_aims(problem, goals, self._margin))
        search.go_to(greedy(problem), aim_at_all=True)
        _rearrange(search, np.zeros_like(search.best), aim_at_all=True)
        if _misses(goals, search) and problem.max_lit:
            search.go_to(self._frugal._pattern(problem, goals), aim_at_all=False)
        _trim(problem, search)
        _rearrange(search, search.best, aim_at_all=False)
        if _misses(goals, search):
            _rearrange(search, search.best, aim_at_all=True)
            _trim(problem, search)
            _rearrange(search, search.best, aim_at_all=False)  # without those who tried in vain
        _trim(problem, search)
        return search.best


def _misses(goals: Goals, search: ShareSearch) -> bool:
    return bool(np.count_nonzero(goals.worth * (search.best_bits < goals.bits)))


def _rearrange(search: ShareSearch, start: Floats, *, aim_at_all: bool) -> None:
    search.go_to(start, aim_at_all=aim_at_all)
    search.move(_MOVES)
    for _ in range(_SETTLINGS):
        if search.is_settled:
            return
        search.settle(_BOOST)


def _trim(problem: Problem, search: ShareSearch) -> None:
    search.go_to(search.best, aim_at_all=False)
    for step in _PLAIN_TRIMS if problem._link.settings.precoder == "none" else _PRECODED_TRIMS:
        search.trim(step)
