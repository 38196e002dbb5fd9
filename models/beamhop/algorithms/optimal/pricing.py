"""Which lit set earns the most, at given prices for the users' shares of what is due."""

from collections.abc import Generator

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.arrays import Bools, Floats
from beamhop.kernels.optimal.outlook import Outlook
from beamhop.kernels.optimal.pricing import Pricer, PricingProblem

_WORK_AT_ONCE = 400_000  # lit sets × users: a few milliseconds
_BestSet = Generator[None, None, tuple[float, Bools]]


def rounded(shares: Floats, levels: Floats) -> Floats:
    """Return (⌊ka⌋ + 1) / (k + 1) for shares a and levels k, at most 1, and 0 for no share.

    Where the shares add up to 1 or more, so do these.
    """
    return np.where(shares > 0, np.minimum((np.floor(levels * shares) + 1) / (levels + 1), 1), 0)


def best_set(goal: Goal, outlook: Outlook, pricer: Pricer, pricing: PricingProblem) -> _BestSet:
    """Return the highest profit of any lit set, the empty one included, and that set's rows.

    It yields after each piece of work.
    """
    if not goal.monotone:
        return _from_tree(goal, outlook, pricing)
    row_prices = np.bincount(goal.row_of_user[pricing.users], pricing.prices, goal.rows)
    dearest_first = np.argsort(-row_prices, kind="stable")
    return pricer.best_unprecoded_set(pricing, dearest_first, steps=1 + _WORK_AT_ONCE // goal.users)


def _from_tree(goal: Goal, outlook: Outlook, pricing: PricingProblem) -> _BestSet:
    bits = outlook.tree[1 << goal.rows :]
    best = (0.0, 0)  # a profit, and its leaf
    for leaves in np.array_split(np.arange(len(bits)), 1 + bits.size // _WORK_AT_ONCE):
        shares = (bits[leaves] * pricing.per_bit)[:, pricing.users]
        earned = rounded(shares, pricing.levels) * pricing.prices
        profits = earned.sum(axis=1) - pricing.beam_cost * np.bitwise_count(leaves)
        best = max(best, (profits.max(), leaves[profits.argmax()]))
        yield
    profit, leaf = best
    lit = np.empty(goal.rows, dtype=bool)
    lit[outlook.order[::-1]] = leaf >> np.arange(goal.rows) & 1
    return profit, lit
