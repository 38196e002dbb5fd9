"""Branch and bound over the cells of a pattern, beam by beam."""

from typing import NamedTuple

import numpy as np

from beamhop.algorithms.exact.goal import Goal
from beamhop.algorithms.exact.outlook import DARK, LIT, OPEN, look_up, work_out
from beamhop.arrays import Bools, Floats, Ints
from beamhop.compiled.jit import inline, inner, kernel
from beamhop.link import Link
from beamhop.slots import users_of


class _State(NamedTuple):
    due: Floats
    max_lit: int
    loss: int
    tree: Floats
    order: Ints
    cells: Ints  # (slot, row)
    crowd: Ints  # (slot,) how many are lit
    hope: Floats  # (slot, user)
    best: Floats
    pattern: Bools


class Search:
    def __init__(self, goal: Goal, order: Ints, tree: Floats) -> None:
        self._goal = goal
        self._state = _State(
            goal.due,
            goal.max_lit,
            goal.loss,
            tree,
            order,
            np.full((goal.slots, goal.rows), OPEN),
            np.zeros(goal.slots, np.int64),
            np.zeros((goal.slots, goal.users)),
            np.empty(goal.slots),
            goal.pattern.copy(),
        )
        self._at = 0

    def advance(self, steps: int) -> bool:
        self._at, cost = _advance(self._goal.link, self._state, self._at, self._goal.cost, steps)
        if cost < self._goal.cost:
            self._goal.offer(self._state.pattern)
        return self._at < 0


@kernel
def _advance(link: Link, state: _State, at: int, to_beat: int, steps: int) -> tuple[int, int]:
    slots, rows = state.cells.shape
    for slot in range(slots):
        _refresh(link, state, slot)
    while steps > 0 and at >= 0:
        steps -= 1
        depth, slot = divmod(at, slots)
        row = state.order[depth]
        was = state.cells[slot, row]
        now = DARK if was == OPEN else LIT if was == DARK and _may_light(state, depth, slot) else OPEN
        state.cells[slot, row] = now
        state.crowd[slot] += (now == LIT) - (was == LIT)
        if len(state.tree) or LIT in (was, now):
            _refresh(link, state, slot)
        if now == OPEN:
            at -= 1
            continue
        cost = _least_cost(link, state)
        if cost < to_beat and at + 1 < slots * rows:
            at += 1
        elif cost < to_beat:
            to_beat = cost
            for slot in range(slots):
                for row in range(rows):
                    state.pattern[link.beams[row], slot] = state.cells[slot, row] == LIT
    return at, to_beat


@inline
def _refresh(link: Link, state: _State, slot: int) -> None:
    if len(state.tree):
        look_up(state.tree, state.order, state.cells[slot], state.hope[slot])
    else:
        work_out(link, state.cells[slot], state.hope[slot])


@inline
def _may_light(state: _State, depth: int, slot: int) -> bool:
    if state.crowd[slot] == state.max_lit:
        return False
    if slot == 0 or state.cells[slot - 1, state.order[depth]] == LIT:
        return True
    for row in state.order[:depth]:  # noqa: SIM110
        if state.cells[slot, row] != state.cells[slot - 1, row]:
            return True
    return False


@inner
def _least_cost(link: Link, state: _State) -> int:
    slots, rows = state.cells.shape
    lost = lit = more = 0
    for slot in range(slots):
        lit += state.crowd[slot]
    for row in range(rows):
        most = 0
        for user in users_of(link, row):
            need = _need(state, row, user)
            lost += need < 0
            most = max(most, need)
        more += most
    if lit + more > slots * state.max_lit:
        return (lost + 1) * state.loss + lit
    return lost * state.loss + lit + more


@inline
def _need(state: _State, row: int, user: int) -> int:
    missing, options, best = state.due[user], 0, state.best
    for slot in range(len(best)):
        if state.cells[slot, row] == LIT:
            missing -= state.hope[slot, user]
        elif state.cells[slot, row] == OPEN and state.crowd[slot] < state.max_lit:
            best[options] = state.hope[slot, user]
            options += 1
    need = 0
    while missing > 0:
        if need == options:
            return -1
        for i in range(need + 1, options):
            best[need], best[i] = max(best[need], best[i]), min(best[need], best[i])
        missing -= best[need]
        need += 1
    return need
