"""Branch and bound over the cells of a pattern: beam by beam, slot by slot, dark before lit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.optimal.outlook import DARK, LIT, OPEN, Outlook, look_ahead
from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import users_of

_WORK_AT_ONCE = 1_000_000  # steps × users × slots: a few milliseconds
_STALE = -1


class _Node(NamedTuple):
    due: Floats
    max_lit: int
    cells: Ints  # (slot, row)
    crowds: Ints  # (slot,) how many rows are lit
    hopes: Floats  # (slot, user) the outlook
    lost: Ints  # (row,) how many of its users are past hope, or _STALE
    needs: Ints  # (row,) the fewest further slots that could serve the others
    spare: Floats


def hardest_first(goal: Goal, ceilings: Floats) -> Ints:
    """The rows that need the most slots have the fewest ways to fit, so they show a dead end soonest."""
    hopeful, needs = goal.hopeful(ceilings), np.zeros(goal.rows)
    np.maximum.at(needs, goal.row_of_user[hopeful], goal.due[hopeful] / ceilings[hopeful])
    return np.argsort(-needs, kind="stable")


def search(goal: Goal, outlook: Outlook, ceilings: Floats) -> Iterator[None]:
    """Offer the goal ever better patterns, and settle it at the end."""
    node = _Node(
        goal.due,
        goal.max_lit,
        np.full((goal.slots, goal.rows), OPEN),
        np.zeros(goal.slots, dtype=np.int64),
        np.tile(ceilings, (goal.slots, 1)),
        np.full(goal.rows, _STALE),
        np.zeros(goal.rows, dtype=np.int64),
        np.empty(goal.slots),
    )
    at, steps = 0, 1 + _WORK_AT_ONCE // (goal.users * goal.slots)
    while at >= 0:
        at, found = _advance(goal.link, outlook, node, at, (goal.users - goal.served, goal.lit), steps)
        if found:
            pattern = np.zeros_like(goal.pattern)
            pattern[goal.link.beams] = node.cells.T == LIT
            goal.offer(pattern)
        if at < 0:
            goal.settle()
        yield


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
    if node.crowds[slot] == node.max_lit:
        return False
    alike = slot > 0 and node.cells[slot - 1, row] == DARK
    for other in decided:
        alike = alike and node.cells[slot, other] == node.cells[slot - 1, other]
    return not alike


@inline
def _decide(link: ChannelMatrices, outlook: Outlook, node: _Node, slot: int, row: int, state: int) -> None:
    change = (state == LIT) - (node.cells[slot, row] == LIT)
    node.cells[slot, row], node.lost[row] = state, _STALE
    node.crowds[slot] += change
    if change or len(outlook.tree):
        look_ahead(link, outlook, node.cells[slot], node.hopes[slot])
        for other in range(len(node.lost)):
            if node.cells[slot, other] != DARK:
                node.lost[other] = _STALE


@inner
def _at_best(link: ChannelMatrices, node: _Node) -> tuple[int, int]:
    """No pattern below this node comes before these (users not served, lit beam-slots)."""
    for row in range(len(node.lost)):
        if node.lost[row] == _STALE:
            node.lost[row] = node.needs[row] = 0
            for user in users_of(link, row):
                need = _need(node, row, user)
                node.lost[row] += need < 0
                node.needs[row] = max(node.needs[row], need)
    lost, lit, more = node.lost.sum(), node.crowds.sum(), node.needs.sum()
    if lit + more > len(node.crowds) * node.max_lit:
        return lost + 1, lit
    return lost, lit + more


@inline
def _need(node: _Node, row: int, user: int) -> int:
    """The fewest of a row's open slots that could serve a user, or -1 if all of them could not."""
    missing, options, best = node.due[user], 0, node.spare
    for slot in range(len(best)):
        if node.cells[slot, row] == LIT:
            missing -= node.hopes[slot, user]
        elif node.cells[slot, row] == OPEN and node.crowds[slot] < node.max_lit:
            best[options] = node.hopes[slot, user]
            options += 1
    if missing > best[:options].sum():  # spares the sorting below, whose time is the square of the slots
        return -1
    need = 0
    while missing > 0:
        if need == options:
            return -1
        top = best[need]
        for i in range(need + 1, options):
            top, best[i] = max(top, best[i]), min(top, best[i])
        missing -= top
        need += 1
    return need
