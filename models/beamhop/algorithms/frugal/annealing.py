"""Simulated annealing: walk among patterns, ever less willing to step downhill, and keep the best."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.frugal.targets import USER, Targets, credit, score, served
from beamhop.algorithms.frugal.walk import (
    Step,
    Walk,
    go_to,
    keep,
    memorise_added,
    new_walk,
    propose,
    toggle,
    try_out,
    uniform,
    write,
)
from beamhop.arrays import Bools
from beamhop.kernels.dense.matrices import ChannelMatrices, satellite_of
from beamhop.kernels.dense.sinr import users_of
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.signals import heed_signals
from beamhop.kernels.transmitter import matrices_of
from beamhop.link.cycle import Link

# The schedule, from its first step to its last, in users. It was fitted on drops of 10 and 100 users.
_HOT = 0.5
_COLD = 0.02  # over the number of slots, to stay well below a beam-slot's price
# The price of a beam lit in every slot starts high, which keeps the lit sets small and quick to work out.
_FIRST_PRICE = 0.5  # of the worth of an average beam
_LAST_PRICE = 0.15
_FIRST_PARTIAL_CREDIT = 1.0  # see `credit`
_LAST_PARTIAL_CREDIT = 0.3
_ADAPTING_HEAT = 0.004  # over the number of slots
_ADAPTING_PARTIAL_CREDIT = 0.32
_STAGE = 64  # steps between changes of the schedule
# The move filter.
_MOVES_TRIED = 0.25  # a step between two slots costs two precoders, and seldom gains by itself
_PLENTY_BITS = 1e300  # more than any target, and less than the infinity that marks a void one
_HELP = 0.5  # the share by which a further panel may raise the others' bits in its slot


class Limits(NamedTuple):
    """An answer keeps to the cap, and is no worse than the pattern with these figures."""

    max_lit: int
    served: int  # an answer serves more users than this,
    lit: int  # or as many with no more beam-slots than this


class Annealer:
    """Anneals the patterns of one cycle. Its runs share a random stream, and the rates of recent lit sets."""

    def __init__(
        self, link: Link, targets: Targets, limits: Limits, slots: int, rng: np.random.Generator
    ) -> None:
        self._link = matrices_of(link)
        self._targets = targets
        self._limits = limits
        self._walk = new_walk(self._link, slots, rng)

    def improve(self, pattern: Bools, *, first: int, steps: int) -> None:
        """Replace a pattern, in place, with the best that steps `first` to `steps` of the schedule find."""
        anneal(self._link, self._targets, self._limits, self._walk, first, steps, pattern, pattern, False)

    def adapt(self, pattern: Bools, earlier: Bools, steps: int) -> None:
        """Do as `improve` does, under `mmse`, in a cold walk from an earlier answer that keeps to the cap."""
        anneal(self._link, self._targets, self._limits, self._walk, 0, steps, earlier, pattern, True)


def step_work(link: Link, lit_beams: int) -> int:
    """Return roughly how many operations one step takes, with this many beams lit in a slot."""
    settings = link.settings
    blocks = len(matrices_of(link).known)  # of sub-bands
    rate_work = lit_beams**2 if settings.precoder == "none" else lit_beams**3
    return settings.users * settings.slots + blocks * rate_work


@kernel
def anneal(
    link: ChannelMatrices,
    targets: Targets,
    limits: Limits,
    walk: Walk,
    first: int,
    steps: int,
    origin: Bools,
    best: Bools,
    adapting: bool,
) -> None:
    """Walk from `origin` through steps `first` to `steps` of the schedule. What beats `best` replaces it.

    If `adapting`, the walk stays cold, and works out only the steps that pass the move filter.
    """
    go_to(link, walk, best)
    record = (score(targets, walk.totals, 0.0), -walk.lit_counts.sum())
    go_to(link, walk, origin)
    record = _note(link, targets, limits, walk, record, best)
    perfect = int(targets.worth.sum())
    first_price = max(_FIRST_PRICE * perfect / USER / len(link.beams), _LAST_PRICE)
    for start in range(first, steps, _STAGE):
        heed_signals()
        progress = start / steps
        temperature = USER * _between(_HOT, _COLD / len(walk.lit), progress)
        price = USER * _between(first_price, _LAST_PRICE, progress) / len(walk.lit)
        partial_credit = _between(_FIRST_PARTIAL_CREDIT, _LAST_PARTIAL_CREDIT, progress)
        if adapting:
            temperature = USER * _ADAPTING_HEAT / len(walk.lit)
            price = USER * _LAST_PRICE / len(walk.lit)
            partial_credit = _ADAPTING_PARTIAL_CREDIT
        current = score(targets, walk.totals, partial_credit)
        for _ in range(min(_STAGE, steps - start)):
            step = propose(walk)
            added = toggle(walk, step)
            needed = current + price * added + temperature * math.log(uniform(walk))  # Metropolis's rule
            reached = perfect - _sure_loss(link, targets, walk, step, partial_credit)  # at most
            fits = _fits(link, walk, step, limits.max_lit)
            if adapting and fits:
                fits = passes_move_filter(link, targets, walk, step, partial_credit, needed - current)
            if fits and reached >= needed:
                if adapting:
                    memorise_added(link, walk, step)
                try_out(link, walk, step)
                reached = score(targets, walk.trial, partial_credit)
            if not fits or reached < needed:
                toggle(walk, step)
                continue
            keep(link, walk, step)
            current = reached
            before = record
            record = _note(link, targets, limits, walk, record, best)
            if record > before and record >= (perfect, -targets.fewest_lit):
                return


@inline
def _note(
    link: ChannelMatrices, targets: Targets, limits: Limits, walk: Walk, record: tuple[int, int], best: Bools
) -> tuple[int, int]:
    """Write the walk's pattern to `best` if it beats the record within the limits, and return the record."""
    lit = walk.lit_counts.sum()
    rank = (score(targets, walk.totals, 0.0), -lit)
    if rank > record and (served(targets, walk.totals), -lit) >= (limits.served, -limits.lit):
        write(link, walk, best)
        return rank
    return record


@inline
def _between(first: float, last: float, progress: float) -> float:
    return first * math.pow(last / first, progress)


@inline
def _fits(link: ChannelMatrices, walk: Walk, step: Step, max_lit: int) -> bool:
    """Return whether the satellites of a step's rows keep to the cap in its slots."""
    for slot in (step.slot, step.other_slot):
        if slot >= 0 and walk.lit_counts[slot] > max_lit:
            for row in (step.row, step.other_row):
                if row >= 0 and _load(link, walk.lit[slot], satellite_of(link, row)) > max_lit:
                    return False
    return True


@inline
def _load(link: ChannelMatrices, lit: Bools, satellite: int) -> int:
    load = 0
    for row in range(len(lit)):
        load += lit[row] and satellite_of(link, row) == satellite
    return load


@inline
def _sure_loss(link: ChannelMatrices, targets: Targets, walk: Walk, step: Step, partial_credit: float) -> int:
    """Return what the users of a row that loses a slot will fall short by, which takes no rates to tell."""
    loss = 0
    if step.other_slot < 0 and not walk.lit[step.slot, step.row]:
        for user in users_of(link, step.row):
            left = walk.totals[user] - walk.bits[step.slot, user]
            for target in range(len(targets.bits)):
                loss += int(targets.worth[target, user]) - credit(targets, target, user, left, partial_credit)
    return loss


@inline
def passes_move_filter(
    link: ChannelMatrices, targets: Targets, walk: Walk, step: Step, partial_credit: float, needed: float
) -> bool:
    """Guess, without rates, whether a step that was taken may raise the score by `needed`, of any sign."""
    if step.other_slot >= 0:
        return uniform(walk) < _MOVES_TRIED
    bits = walk.bits[step.slot]
    gain = 0
    for row in (step.row, step.other_row):
        if row >= 0 and walk.lit[step.slot, row]:
            for user in range(len(bits)):
                gain += _gain(targets, walk, user, _HELP * bits[user], partial_credit)
            for user in users_of(link, row):
                gain += _gain(targets, walk, user, _PLENTY_BITS, partial_credit)
        elif row >= 0:
            for user in users_of(link, row):
                gain += _gain(targets, walk, user, -bits[user], partial_credit)
    return gain >= needed


@inline
def _gain(targets: Targets, walk: Walk, user: int, more_bits: float, partial_credit: float) -> int:
    gain = 0
    for target in range(len(targets.bits)):
        gain += credit(targets, target, user, walk.totals[user] + more_bits, partial_credit)
        gain -= credit(targets, target, user, walk.totals[user], partial_credit)
    return gain
