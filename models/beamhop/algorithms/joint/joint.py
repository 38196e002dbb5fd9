"""Choose the pattern and the powers together: the most users served, then the least power."""

import numpy as np

from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.frugal.targets import ROUNDING, USER, Targets
from beamhop.algorithms.joint.rounds import ShareSearch
from beamhop.algorithms.joint.state import Objective
from beamhop.algorithms.paper.greedy import greedy
from beamhop.arrays import Floats
from beamhop.link.rates import spectral_efficiency
from beamhop.problem import Problem

_MOVES = 5  # rounds in which the beams choose their slots
_SETTLINGS = 8
_BOOST = 1.01
# Under a precoder a panel serves its neighbours too, so the first beams must not take all the slack.
_PRECODED_TRIMS = (0.25, 0.35, 0.5, 0.7, 1.0)
_PLAIN_TRIMS = (1.0, 1.0, 1.0)
_BATCH_WORTH = USER / 1024
_TRIED_SHARES = np.geomspace(1 / 256, 1, 9)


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
        targets = self._frugal._targets(problem)
        if targets.fewest_lit == 0:
            return np.zeros((problem.beams, problem.slots, problem._link.settings.subbands))
        search = ShareSearch(problem._link, cycle_objective(problem, targets, self._margin))
        search.go_to(greedy(problem), all_targets=True)
        _rearrange(search, np.zeros_like(search.best), all_targets=True)
        if _misses(targets, search) and problem.max_lit:
            search.go_to(self._frugal._pattern(problem, targets), all_targets=False)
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
    """Return the targets of `frugal` and the bits that are cheap to send with them, with costs and limits."""
    power = problem._constants.power
    bits = targets.bits
    worth = targets.worth
    if (problem.due_bits < problem.demand_bits).any():
        batch_bits = _batch_bits(problem, targets, margin)
        bits = np.vstack([bits, batch_bits])
        worth = np.vstack([worth, _BATCH_WORTH * np.isfinite(batch_bits)])
    return Objective(
        bits=bits,
        worth=worth,
        margin=float(margin),
        amplifier_w=float(power.amplifier_w),
        circuits_w=float(power.circuits_w),
        back_off_exponent=float(power.back_off_exponent),
        max_beams=problem.max_beams,
        max_share_sum=float(problem.max_share_sum),
    )


def _batch_bits(problem: Problem, targets: Targets, margin: float) -> Floats:
    """Return the waiting bits that fit the slots which must be lit anyway, at the most bits per joule.

    An illuminated beam pays for its circuits whatever it sends, so these bits would cost more later. A user
    with nothing to add has infinity.
    """
    link = problem._link
    beams, holders, subbands, fractions = link.allocation
    snr = link.known.own_snr(problem.beam_of_user)[holders, subbands]
    sinr = _TRIED_SHARES[:, None, None] * snr / margin
    carried = spectral_efficiency(link.settings.modcods, sinr, sinr) * fractions * link.settings.hertz_seconds
    costs_w = problem._constants.power.shares_w(_TRIED_SHARES)
    thriftiest = (carried.sum(axis=2) / costs_w[:, None]).argmax(axis=0)
    held_bits = carried[thriftiest, np.arange(len(beams))]
    slot_bits = np.bincount(holders.ravel(), held_bits.ravel(), link.settings.users)
    needed_bits = np.where(targets.worth > 0, targets.bits, 0).max(axis=0)
    slots = np.zeros(problem.beams)
    np.maximum.at(slots, problem.beam_of_user, np.ceil(needed_bits / np.maximum(slot_bits, 1e-9)))
    fitting_bits = np.minimum(slots, problem.slots)[problem.beam_of_user] * slot_bits
    batch_bits = np.minimum(fitting_bits, problem.demand_bits) * (1 - ROUNDING)
    return np.where(batch_bits > needed_bits, batch_bits, np.inf)
