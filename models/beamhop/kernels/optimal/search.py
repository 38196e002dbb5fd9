"""Branch and bound over the cells of a pattern: beam by beam, slot by slot, dark before lit."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.link import matrices_of
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.optimal.outlook import DARK, LIT, OPEN, Outlook, look_ahead
from beamhop.kernels.sinr import users_of
from beamhop.link.cycle import Link

_STALE = -1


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

    def __init__(
        self, link: Link, outlook: Outlook, rate_bounds: Floats, due: Floats, slots: int, max_lit: int
    ) -> None:
        rows = len(link.beams)
        self._link = matrices_of(link)
        self._outlook = outlook
        self._at = 0
        self._node = _Node(
            due=due,
            max_lit=max_lit,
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
        self._at, found = _advance(self._link, self._outlook, self._node, self._at, (unserved, lit), steps)
        return self._node.cells.T == LIT if found else None


@kernel
def _advance(
    link: ChannelMatrices, outlook: Outlook, node: _Node, at: int, to_beat: tuple[int, int], steps: int
) -> tuple[int, bool]:
    """Go on from cell `at`. Return where it stopped (-1 at the end), and whether at a better pattern."""
    slots, rows = node.cells.shape
    for _ in range(steps):
        depth, slot = divmod(at, slots)
        row = outlook.order[depth]
        state = _next_state(node, outlook.order[:depth], slot, row)
        _decide(link, outlook, node, slot, row, state)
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
def _decide(link: ChannelMatrices, outlook: Outlook, node: _Node, slot: int, row: int, state: int) -> None:
    change = (state == LIT) - (node.cells[slot, row] == LIT)
    node.cells[slot, row] = state
    node.lost[row] = _STALE
    node.lit_counts[slot] += change
    if change or len(outlook.tree):
        look_ahead(link, outlook, node.cells[slot], node.best_rates[slot])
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
