"""Branch and bound over the cells of a pattern: beam by beam, slot by slot, dark before lit.

It prunes by rate bounds: the most that each user can still get from a slot that is only partly decided.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.optimal.instance import Instance
from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import clear, light, lit_rows, row_bits, users_of
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.transmitter import matrices_of

OPEN, DARK, LIT = range(3)  # what is known of a cell: one beam in one slot
_TREE_ENTRIES = 2**23  # 64 MB
_LEAVES_AT_ONCE = 256
_WORK_AT_ONCE = 1_000_000  # steps × users × slots: a few milliseconds
_STALE = -1


class Branching(NamedTuple):
    """The search decides the rows in this `order`, and looks up its rate bounds in this `tree`.

    Without a precoder the tree is empty, and rows may be decided in any order. With one, node 1 is the root,
    and node n at depth d has the children 2n, with row `order[d]` dark, and 2n + 1, with it lit.
    A node holds each user's most bits over the lit sets below it.
    """

    order: Ints
    tree: Floats  # (node, user)


@kernel
def _fill_leaves(link: ChannelMatrices, order: Ints, max_lit: int, first: int, bits: Floats) -> None:
    """Fill (leaf, user) with the bits of the tree's leaves from node `first` on, within the cap."""
    for leaf in range(len(bits)):
        clear(link, 0)
        for depth in range(len(order)):
            if (first + leaf) >> (len(order) - 1 - depth) & 1:
                light(link, 0, order[depth])
        if len(lit_rows(link, 0)) <= max_lit:
            for row in lit_rows(link, 0):
                row_bits(link, 0, row, bits[leaf])


@inner
def look_ahead(link: ChannelMatrices, branching: Branching, cells: Ints, bits: Floats) -> None:
    """Fill `bits[user]` for the rows that are not dark in `cells`. It is exact once none is open."""
    if len(branching.tree):
        node = 1
        for row in branching.order:
            if cells[row] != OPEN:
                node = 2 * node + (cells[row] == LIT)
        for user in range(len(bits)):
            bits[user] = branching.tree[node, user]
        return
    for row in range(len(cells)):
        if cells[row] != DARK:  # it does best if every other open row stays dark
            clear(link, 0)
            for other in range(len(cells)):
                if other == row or cells[other] == LIT:
                    light(link, 0, other)
            row_bits(link, 0, row, bits)


def can_branch(instance: Instance) -> bool:
    """Return whether the rate bounds need no tree, or one that is small enough to keep."""
    return instance.monotone or instance.users << (instance.rows + 1) <= _TREE_ENTRIES


def make_branching(instance: Instance, order: Ints) -> Generator[None, None, Branching]:
    """Return the rate bounds for rows that are decided in this order. Yield after each piece of work."""
    if instance.monotone:
        return Branching(order, np.empty((0, instance.users)))
    link = matrices_of(instance.link)
    leaves = 1 << instance.rows
    tree = np.zeros((2 * leaves, instance.users))
    for first in range(leaves, 2 * leaves, _LEAVES_AT_ONCE):
        _fill_leaves(link, order, instance.max_lit, first, tree[first : first + _LEAVES_AT_ONCE])
        yield
    for depth in reversed(range(instance.rows)):
        children = tree[2 << depth : 4 << depth]
        np.maximum(children[::2], children[1::2], out=tree[1 << depth : 2 << depth])
    return Branching(order, tree)


def hardest_first(instance: Instance, rate_bounds: Floats) -> Ints:
    """Return the rows by falling need of slots. The neediest show a dead end soonest."""
    servable = instance.servable(rate_bounds)
    needs = np.zeros(instance.rows)
    np.maximum.at(needs, instance.row_of_user[servable], instance.due[servable] / rate_bounds[servable])
    return np.argsort(-needs, kind="stable")


def search(instance: Instance, branching: Branching, rate_bounds: Floats) -> Iterator[None]:
    """Submit ever better patterns, and settle the instance at the end. Yield after each piece of work."""
    tree = BranchAndBound(instance, branching, rate_bounds)
    steps = 1 + _WORK_AT_ONCE // (instance.users * instance.slots)
    while not tree.finished:
        rows = tree.advance(unserved=instance.users - instance.served, lit=instance.lit, steps=steps)
        if rows is not None:
            pattern = np.zeros_like(instance.pattern)
            pattern[instance.link.beams] = rows
            instance.submit(pattern)
        if tree.finished:
            instance.settle()
        yield


class _Node(NamedTuple):
    due: Floats
    max_lit: int
    cells: Ints  # (slot, row)
    lit_counts: Ints  # (slot,) how many rows are lit
    best_rates: Floats  # (slot, user) the most bits that the slot can still carry
    lost: Ints  # (row,) how many of its users can no longer be served, or _STALE
    needs: Ints  # (row,) the fewest further slots that could serve the others
    spare: Floats


class BranchAndBound:
    """A depth-first search through all patterns, which can be paused."""

    def __init__(self, instance: Instance, branching: Branching, rate_bounds: Floats) -> None:
        rows = instance.rows
        slots = instance.slots
        self._link = matrices_of(instance.link)
        self._branching = branching
        self._at = 0
        self._node = _Node(
            due=instance.due,
            max_lit=instance.max_lit,
            cells=np.full((slots, rows), OPEN),
            lit_counts=np.zeros(slots, dtype=np.int64),
            best_rates=np.tile(rate_bounds, (slots, 1)),
            lost=np.full(rows, _STALE),
            needs=np.zeros(rows, dtype=np.int64),
            spare=np.empty(slots),
        )

    @property
    def finished(self) -> bool:
        """Whether every pattern has been visited or ruled out."""
        return self._at < 0

    def advance(self, *, unserved: int, lit: int, steps: int) -> Bools | None:
        """Return the next (row, slot) pattern that beats these figures, or None after `steps` steps."""
        self._at, found = _advance(self._link, self._branching, self._node, self._at, (unserved, lit), steps)
        return self._node.cells.T == LIT if found else None


@kernel
def _advance(
    link: ChannelMatrices, branching: Branching, node: _Node, at: int, to_beat: tuple[int, int], steps: int
) -> tuple[int, bool]:
    """Go on from cell `at`. Return where it stopped (-1 at the end), and whether at a better pattern."""
    slots, rows = node.cells.shape
    for _ in range(steps):
        depth, slot = divmod(at, slots)
        row = branching.order[depth]
        state = _next_state(node, branching.order[:depth], slot, row)
        _decide(link, branching, node, slot, row, state)
        if state == OPEN:
            at -= 1
            if at < 0:
                break
        elif _at_best(link, node) < to_beat:
            if at + 1 == slots * rows:
                return at, True
            at += 1
    return at, False


@inline
def _next_state(node: _Node, decided: Ints, slot: int, row: int) -> int:
    """A cell is tried dark, then lit, and is then left open again."""
    if node.cells[slot, row] == OPEN:
        return DARK
    return LIT if node.cells[slot, row] == DARK and _may_light(node, decided, slot, row) else OPEN


@inline
def _may_light(node: _Node, decided: Ints, slot: int, row: int) -> bool:
    """Slots are interchangeable, so of two that are alike so far, the later is never lit alone."""
    if node.lit_counts[slot] == node.max_lit:
        return False
    alike = slot > 0 and node.cells[slot - 1, row] == DARK
    for other in decided:
        alike = alike and node.cells[slot, other] == node.cells[slot - 1, other]
    return not alike


@inline
def _decide(
    link: ChannelMatrices, branching: Branching, node: _Node, slot: int, row: int, state: int
) -> None:
    change = (state == LIT) - (node.cells[slot, row] == LIT)
    node.cells[slot, row] = state
    node.lost[row] = _STALE
    node.lit_counts[slot] += change
    if change or len(branching.tree):
        look_ahead(link, branching, node.cells[slot], node.best_rates[slot])
        for other in range(len(node.lost)):
            if node.cells[slot, other] != DARK:
                node.lost[other] = _STALE


@inner
def _at_best(link: ChannelMatrices, node: _Node) -> tuple[int, int]:
    """Return (users not served, lit beam-slots) that no pattern below this node can beat."""
    for row in range(len(node.lost)):
        if node.lost[row] == _STALE:
            node.lost[row] = 0
            node.needs[row] = 0
            for user in users_of(link, row):
                need = _need(node, row, user)
                node.lost[row] += need < 0
                node.needs[row] = max(node.needs[row], need)
    lost = node.lost.sum()
    lit = node.lit_counts.sum()
    more = node.needs.sum()
    if lit + more > len(node.lit_counts) * node.max_lit:
        return lost + 1, lit
    return lost, lit + more


@inline
def _need(node: _Node, row: int, user: int) -> int:
    """Return the fewest of a row's open slots that could serve a user, or -1 if all of them could not."""
    missing = node.due[user]
    best = node.spare
    options = 0
    for slot in range(len(best)):
        if node.cells[slot, row] == LIT:
            missing -= node.best_rates[slot, user]
        elif node.cells[slot, row] == OPEN and node.lit_counts[slot] < node.max_lit:
            best[options] = node.best_rates[slot, user]
            options += 1
    if missing > best[:options].sum():  # spares the sorting below, whose time is the square of the slots
        return -1
    need = 0
    while missing > 0:
        if need == options:
            return -1
        top = best[need]
        for i in range(need + 1, options):
            rate = best[i]
            best[i] = min(top, rate)
            top = max(top, rate)
        missing -= top
        need += 1
    return need
