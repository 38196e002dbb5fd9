"""Which lit set earns the most, at given prices for the users' shares of what is due."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.optimal.outlook import Outlook
from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.lit_sets import set_bits
from beamhop.kernels.matrices import ChannelMatrices

_WORK_AT_ONCE = 400_000  # lit sets × users: a few milliseconds
Winner = Generator[None, None, tuple[float, Bools]]


class Market(NamedTuple):
    """A lit set earns, on each cut, its price times the user's rounded share. It pays `fee` for each beam."""

    users: Ints  # (cut,)
    grains: Floats  # (cut,) the k of `rounded`
    prices: Floats  # (cut,)
    per_bit: Floats  # (user,) the share that one bit is
    fee: float
    max_lit: int
    leaks: Floats  # for `set_bits`


class _Walk(NamedTuple):
    order: Ints
    tails: Floats  # [i]: the most that the rows `order[i:]` can earn on their own
    lit: Bools  # (row,)
    profits: Floats  # [i]: of the lit rows among `order[:i]`
    best: Bools  # (row,)
    bits: Floats  # (user,)


def rounded(shares: Floats, grains: Floats) -> Floats:
    """(⌊ka⌋ + 1) / (k + 1), at most 1, and 0 for no share. Where shares add up to 1, so do these."""
    return np.where(shares > 0, np.minimum((np.floor(grains * shares) + 1) / (grains + 1), 1), 0)


def climb(goal: Goal, market: Market, sets: Bools) -> Floats:
    """Switch single beams of each (set, row), in place, while that pays. Return the profits."""
    profits = np.empty(len(sets))
    _climb(goal.link, market, sets, np.empty(goal.users), profits)
    return profits


def best_set(goal: Goal, outlook: Outlook, market: Market) -> Winner:
    """The highest profit of any lit set, the empty one included, and that set."""
    return _by_walk(goal, market) if goal.monotone else _from_tree(goal, outlook, market)


def _from_tree(goal: Goal, outlook: Outlook, market: Market) -> Winner:
    bits, top, best = outlook.tree[1 << goal.rows :], 0.0, 0
    for leaves in np.array_split(np.arange(len(bits)), 1 + bits.size // _WORK_AT_ONCE):
        earned = rounded((bits[leaves] * market.per_bit)[:, market.users], market.grains) * market.prices
        profits = earned.sum(axis=1) - market.fee * np.bitwise_count(leaves)
        top, best = max((top, best), (profits.max(), leaves[profits.argmax()]))
        yield
    lit = np.empty(goal.rows, dtype=bool)
    lit[outlook.order[::-1]] = best >> np.arange(goal.rows) & 1
    return top, lit


def _by_walk(goal: Goal, market: Market) -> Winner:
    """Solve for the last row, then the last two, and so on. Two sets earn no more together than apart."""
    order = np.argsort(-np.bincount(goal.row_of_user[market.users], market.prices, goal.rows), kind="stable")
    lit, profits = np.zeros(goal.rows, dtype=bool), np.zeros(goal.rows + 1)
    walk = _Walk(order, profits.copy(), lit, profits, lit.copy(), np.zeros(goal.users))
    for first in reversed(range(goal.rows)):
        at, walk.tails[first] = first, walk.tails[first + 1]
        while at >= 0:
            at = _advance(goal.link, market, walk, first, at, 1 + _WORK_AT_ONCE // goal.users)
            yield
    return walk.tails[0], walk.best


@kernel
def _advance(link: ChannelMatrices, market: Market, walk: _Walk, first: int, at: int, steps: int) -> int:
    """Go through the sets that begin with `order[first]`. Return where it stopped, or -1 at the end."""
    for _ in range(steps):
        if at == first or (at < len(walk.lit) and walk.profits[at] + walk.tails[at] > walk.tails[first]):
            walk.lit[walk.order[at]] = True
            at += 1
            walk.profits[at] = _profit(link, market, walk.lit, walk.bits)
            if walk.profits[at] > walk.tails[first]:
                walk.tails[first] = walk.profits[at]
                for row in range(len(walk.lit)):
                    walk.best[row] = walk.lit[row]
        else:
            while not walk.lit[walk.order[at - 1]]:
                at -= 1
            walk.lit[walk.order[at - 1]], walk.profits[at] = False, walk.profits[at - 1]
            if at - 1 == first:
                return -1
    return at


@kernel
def _climb(link: ChannelMatrices, market: Market, sets: Bools, bits: Floats, profits: Floats) -> None:
    rows = sets.shape[1]
    for i in range(len(sets)):
        profits[i], row, tried = _profit(link, market, sets[i], bits), i % rows, 0
        while tried < rows:
            sets[i, row] = not sets[i, row]
            profit = _profit(link, market, sets[i], bits)
            if profit > profits[i]:
                profits[i], tried = profit, 0
            else:
                sets[i, row] = not sets[i, row]
            row, tried = (row + 1) % rows, tried + 1


@inner
def _profit(link: ChannelMatrices, market: Market, lit: Bools, bits: Floats) -> float:
    if lit.sum() > market.max_lit:
        return -math.inf
    set_bits(link, market.leaks, lit, bits)
    profit = -market.fee * float(lit.sum())
    for cut in range(len(market.prices)):
        user, grain = np.uint64(market.users[cut]), market.grains[cut]  # unsigned, it needs no sign test
        share = bits[user] * market.per_bit[user]
        profit += market.prices[cut] * (share > 0) * (min(np.floor(grain * share), grain) + 1) / (grain + 1)
    return profit
