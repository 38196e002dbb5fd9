"""Choose the pattern and the powers together: the most users served, then the least power."""

import numpy as np

from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.frugal.targets import Targets
from beamhop.algorithms.joint.rounds import ShareSearch
from beamhop.algorithms.joint.state import Objective
from beamhop.arrays import Floats
from beamhop.problem import Problem

_MOVES = 5  # rounds in which the beams choose their slots
_SETTLINGS = 8
_BOOST = 1.01
# Under a precoder a panel serves its neighbours too, so the first beams must not take all the slack.
_PRECODED_TRIMS = (0.25, 0.35, 0.5, 0.7, 1.0)
_PLAIN_TRIMS = (1.0, 1.0, 1.0)


class Joint:
    """Water-fill each beam's sub-bands and slots against the others' interference. Make one for each run.

    It serves at least as many users as `greedy`, on the channel that is known. Where bits can wait, it
    sends each user at least what `max_weight` would instead.

    `margin_db` is the SINR that it keeps in hand, where the power allows.
    """

    def __init__(self, *, margin_db: float = 0) -> None:
        if not 0 <= margin_db <= 30:
            raise ValueError(f"margin_db must be from 0 to 30, not {margin_db}")
        self._margin = 10 ** (margin_db / 10)
        self._frugal = Frugal()

    def __call__(self, problem: Problem) -> Floats:
        """Return the cycle's shares, as (beams, slots, sub-bands)."""
        targets, start = self._frugal._targets_and_start(problem)
        if targets.fewest_lit == 0:
            return np.zeros((problem.beams, problem.slots, problem._link.settings.subbands))
        search = ShareSearch(problem._link, cycle_objective(problem, targets, self._margin))
        search.go_to(start, all_targets=True)
        _rearrange(search, np.zeros_like(search.best), all_targets=True)
        if _misses(targets, search) and problem.max_lit:
            search.go_to(self._frugal._pattern(problem, targets, start), all_targets=False)
        _trim(problem, search)
        _rearrange(search, search.best, all_targets=False)
        if _misses(targets, search):
            _rearrange(search, search.best, all_targets=True)
            _trim(problem, search)
            _rearrange(search, search.best, all_targets=False)  # without those who tried in vain
        _trim(problem, search)
        return search.best


def _misses(targets: Targets, search: ShareSearch) -> bool:
    return bool(np.count_nonzero(targets.worth * (search.best_bits < targets.bits)))


def _rearrange(search: ShareSearch, start: Floats, *, all_targets: bool) -> None:
    search.go_to(start, all_targets=all_targets)
    search.move(_MOVES)
    for _ in range(_SETTLINGS):
        if search.is_settled:
            return
        search.settle(_BOOST)


def _trim(problem: Problem, search: ShareSearch) -> None:
    search.go_to(search.best, all_targets=False)
    for step in _PLAIN_TRIMS if problem._link.settings.precoder == "none" else _PRECODED_TRIMS:
        search.trim(step)


def cycle_objective(problem: Problem, targets: Targets, margin: float) -> Objective:
    """Return the targets of `frugal`, with the payload's costs and limits."""
    power = problem._constants.power
    return Objective(
        bits=targets.bits,
        worth=targets.worth,
        margin=float(margin),
        amplifier_w=float(power.amplifier_w),
        circuits_w=float(power.circuits_w),
        back_off_exponent=float(power.back_off_exponent),
        max_beams=problem.max_beams,
        max_share_sum=float(problem.max_share_sum),
    )
