"""A guess, which takes no rates, at whether a step is worth working out."""

from beamhop.kernels.annealing.goals import Goals, credit
from beamhop.kernels.annealing.walk import Step, Walk, uniform
from beamhop.kernels.jit import inline
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import users_of

_MOVES_TRIED = 0.25  # a step between two slots costs two precoders, and seldom gains by itself
_PLENTY_BITS = 1e300  # more than any goal, and less than the infinity that marks a void one
_HELP = 0.5  # the share by which a further panel may raise the others' bits in its slot


@inline
def is_promising(
    link: ChannelMatrices, goals: Goals, walk: Walk, step: Step, partial_credit: float, needed: float
) -> bool:
    """Return whether a step that has been taken may raise the score by `needed`, which can be negative."""
    if step.other_slot >= 0:
        return uniform(walk) < _MOVES_TRIED
    bits = walk.bits[step.slot]
    gain = 0
    for row in (step.row, step.other_row):
        if row >= 0 and walk.lit[step.slot, row]:
            for user in range(len(bits)):
                gain += _gain(goals, walk, user, _HELP * bits[user], partial_credit)
            for user in users_of(link, row):
                gain += _gain(goals, walk, user, _PLENTY_BITS, partial_credit)
        elif row >= 0:
            for user in users_of(link, row):
                gain += _gain(goals, walk, user, -bits[user], partial_credit)
    return gain >= needed


@inline
def _gain(goals: Goals, walk: Walk, user: int, more_bits: float, partial_credit: float) -> int:
    gain = 0
    for goal in range(len(goals.bits)):
        gain += credit(goals, goal, user, walk.totals[user] + more_bits, partial_credit)
        gain -= credit(goals, goal, user, walk.totals[user], partial_credit)
    return gain
