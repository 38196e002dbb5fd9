"""Search for the lit set that earns the most, at given prices for the users' shares of what is due."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.lit_sets import leaked_powers, set_bits
from beamhop.algorithms.optimal.branch_and_bound import Branching
from beamhop.algorithms.optimal.instance import Instance
from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.transmitter import matrices_of
from beamhop.link.cycle import Link

_WORK_AT_ONCE = 400_000  # lit sets × users: a few milliseconds
_BestSet = Generator[None, None, tuple[float, Bools]]


class PricingProblem(NamedTuple):
    """A lit set earns, on each cut, its price times the user's rounded share. Each beam costs `beam_cost`."""

    users: Ints  # (cut,)
    levels: Floats  # (cut,) the k to which a share a is rounded: (⌊ka⌋ + 1) / (k + 1)
    prices: Floats  # (cut,)
    per_bit: Floats  # (user,) the share that one bit is
    beam_cost: float
    max_lit: int


class _Enumeration(NamedTuple):
    order: Ints
    tails: Floats  # [i]: the most that the rows `order[i:]` can earn on their own
    lit: Bools  # (row,)
    profits: Floats  # [i]: of the lit rows among `order[:i]`
    best: Bools  # (row,)
    bits: Floats  # (user,)
    leaks: Floats  # for `set_bits`


class Pricer:
    """Solves the pricing problems of one cycle's link."""

    def __init__(self, link: Link) -> None:
        self._link = matrices_of(link)
        self._leaks = leaked_powers(self._link)
        self._users = link.settings.users

    def climb(self, pricing: PricingProblem, sets: Bools) -> Floats:
        """Switch single beams of each (set, row), in place, while that pays. Return the profits."""
        profits = np.empty(len(sets))
        _climb(self._link, self._leaks, pricing, sets, np.empty(self._users), profits)
        return profits

    def best_unprecoded_set(
        self, pricing: PricingProblem, order: Ints, steps: int
    ) -> Generator[None, None, tuple[float, Bools]]:
        """Return the highest profit of any lit set, and its rows. Yield after at most `steps` steps.

        It solves for the last row of `order`, then the last two, and so on. Each answer bounds the next,
        since without a precoder two sets earn no more together than apart.
        """
        rows = len(order)
        state = _Enumeration(
            order=order,
            tails=np.zeros(rows + 1),
            lit=np.zeros(rows, dtype=bool),
            profits=np.zeros(rows + 1),
            best=np.zeros(rows, dtype=bool),
            bits=np.zeros(self._users),
            leaks=self._leaks,
        )
        for first in reversed(range(rows)):
            state.tails[first] = state.tails[first + 1]
            at = first
            while at >= 0:
                at = _enumerate(self._link, pricing, state, first, at, steps)
                yield
        return state.tails[0], state.best


@kernel
def _enumerate(
    link: ChannelMatrices, pricing: PricingProblem, state: _Enumeration, first: int, at: int, steps: int
) -> int:
    """Go through the sets that begin with `order[first]`. Return where it stopped, or -1 at the end."""
    for _ in range(steps):
        if at == first or (at < len(state.lit) and state.profits[at] + state.tails[at] > state.tails[first]):
            state.lit[state.order[at]] = True
            at += 1
            state.profits[at] = _profit(link, state.leaks, pricing, state.lit, state.bits)
            if state.profits[at] > state.tails[first]:
                state.tails[first] = state.profits[at]
                for row in range(len(state.lit)):
                    state.best[row] = state.lit[row]
        else:
            while not state.lit[state.order[at - 1]]:
                at -= 1
            state.lit[state.order[at - 1]] = False
            state.profits[at] = state.profits[at - 1]
            if at - 1 == first:
                return -1
    return at


@kernel
def _climb(
    link: ChannelMatrices, leaks: Floats, pricing: PricingProblem, sets: Bools, bits: Floats, profits: Floats
) -> None:
    rows = sets.shape[1]
    for i in range(len(sets)):
        profits[i] = _profit(link, leaks, pricing, sets[i], bits)
        row = i % rows
        tried = 0
        while tried < rows:
            sets[i, row] = not sets[i, row]
            profit = _profit(link, leaks, pricing, sets[i], bits)
            if profit > profits[i]:
                profits[i] = profit
                tried = 0
            else:
                sets[i, row] = not sets[i, row]
            row = (row + 1) % rows
            tried += 1


@inner
def _profit(link: ChannelMatrices, leaks: Floats, pricing: PricingProblem, lit: Bools, bits: Floats) -> float:
    if lit.sum() > pricing.max_lit:
        return -math.inf
    set_bits(link, leaks, lit, bits)
    profit = -pricing.beam_cost * float(lit.sum())
    for cut in range(len(pricing.prices)):
        user = np.uint64(pricing.users[cut])  # unsigned, it needs no sign test
        k = pricing.levels[cut]
        share = bits[user] * pricing.per_bit[user]
        profit += pricing.prices[cut] * (share > 0) * (min(np.floor(k * share), k) + 1) / (k + 1)
    return profit


def rounded(shares: Floats, levels: Floats) -> Floats:
    """Return (⌊ka⌋ + 1) / (k + 1) for shares a and levels k, at most 1, and 0 for no share.

    Where the shares add up to 1 or more, so do these.
    """
    return np.where(shares > 0, np.minimum((np.floor(levels * shares) + 1) / (levels + 1), 1), 0)


def best_set(instance: Instance, branching: Branching, pricer: Pricer, pricing: PricingProblem) -> _BestSet:
    """Return the highest profit of any lit set, the empty one included, and that set's rows.

    It yields after each piece of work.
    """
    if not instance.monotone:
        return _from_tree(instance, branching, pricing)
    row_prices = np.bincount(instance.row_of_user[pricing.users], pricing.prices, instance.rows)
    dearest_first = np.argsort(-row_prices, kind="stable")
    return pricer.best_unprecoded_set(pricing, dearest_first, steps=1 + _WORK_AT_ONCE // instance.users)


def _from_tree(instance: Instance, branching: Branching, pricing: PricingProblem) -> _BestSet:
    bits = branching.tree[1 << instance.rows :]
    best = (0.0, 0)  # a profit, and its leaf
    for leaves in np.array_split(np.arange(len(bits)), 1 + bits.size // _WORK_AT_ONCE):
        shares = (bits[leaves] * pricing.per_bit)[:, pricing.users]
        earned = rounded(shares, pricing.levels) * pricing.prices
        profits = earned.sum(axis=1) - pricing.beam_cost * np.bitwise_count(leaves)
        best = max(best, (profits.max(), leaves[profits.argmax()]))
        yield
    profit, leaf = best
    lit = np.empty(instance.rows, dtype=bool)
    lit[branching.order[::-1]] = leaf >> np.arange(instance.rows) & 1
    return profit, lit
