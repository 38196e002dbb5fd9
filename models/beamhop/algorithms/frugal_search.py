"""Simulated annealing over patterns."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.frugal_memo import Memo, new_memo, recall
from beamhop.arrays import Bools, Floats, Ints
from beamhop.compiled.jit import inline, inner, kernel
from beamhop.link import Link

P = np.array([0.25, 0.01, 0.5, 0.8, 0.3, 0.15, 0.15, 0.4, 0.15, 0.9, 0.0, 0.5])


class Goals(NamedTuple):
    bits: Floats  # (level, user)
    worth: Floats  # (level, user)


class _Walk(NamedTuple):
    lit: Bools  # (slot, row)
    loads: Ints
    keys: Ints
    bits: Floats  # (slot, user)
    totals: Floats
    trial: Floats  # (3, user)
    dice: Ints


def anneal(
    link: Link, goals: Goals, pattern: Bools, max_lit: int, steps: int, rng: np.random.Generator
) -> None:
    slots, rows, users = pattern.shape[1], len(link.beams), len(link.users)
    walk = _Walk(
        np.zeros((slots, rows), bool),
        np.zeros(slots, np.int64),
        np.zeros(slots, np.int64),
        np.zeros((slots, users)),
        np.zeros(users),
        np.zeros((3, users)),
        rng.integers(1 << 62, size=1),
    )
    _anneal(link, new_memo(rows, users, rng), goals, walk, max_lit, steps, pattern, P)


@kernel
def _anneal(
    link: Link, memo: Memo, goals: Goals, walk: _Walk, max_lit: int, steps: int, best: Bools, P: Floats
) -> None:
    slots, rows = walk.lit.shape
    for slot in range(slots):
        for row in range(rows):
            if best[link.beams[row], slot]:
                _toggle(memo, walk, slot, row)
        recall(link, memo, walk.lit[slot], walk.keys[slot], walk.bits[slot])
        for user in range(len(walk.totals)):
            walk.totals[user] += walk.bits[slot, user]
    count = walk.loads.sum()
    served, worth = _met(goals, walk.totals)
    floor, record = (served, -count), (worth, -count)
    price = P[2] / slots
    score = heat = hope = 0.0
    for step in range(steps):
        if step % 64 == 0:
            x = step / steps
            heat = P[0] * (P[1] / P[0]) ** x
            hope = P[3] + (P[4] - P[3]) * x if x < P[9] else P[10]
            score = _score(goals, walk.totals, hope, P[11])
        s, t, a, b = _propose(walk, P)
        before = walk.loads[s]
        _change(memo, walk, s, t, a, b)
        added = walk.loads[s] - before if t < 0 else 0
        if walk.loads[s] > max_lit or (t >= 0 and walk.loads[t] > max_lit):
            _change(memo, walk, s, t, a, b)
            continue
        recall(link, memo, walk.lit[s], walk.keys[s], walk.trial[0])
        for user in range(len(walk.totals)):
            walk.trial[2, user] = walk.totals[user] + walk.trial[0, user] - walk.bits[s, user]
        if t >= 0:
            recall(link, memo, walk.lit[t], walk.keys[t], walk.trial[1])
            for user in range(len(walk.totals)):
                walk.trial[2, user] += walk.trial[1, user] - walk.bits[t, user]
        new = _score(goals, walk.trial[2], hope, P[11])
        if new - score - price * added < heat * math.log(_uniform(walk)):
            _change(memo, walk, s, t, a, b)
            continue
        score, count = new, count + added
        for user in range(len(walk.totals)):
            walk.totals[user], walk.bits[s, user] = walk.trial[2, user], walk.trial[0, user]
            if t >= 0:
                walk.bits[t, user] = walk.trial[1, user]
        served, worth = _met(goals, walk.totals)
        if (worth, -count) > record and (served, -count) >= floor:
            record = (worth, -count)
            for slot in range(slots):
                for row in range(rows):
                    best[link.beams[row], slot] = walk.lit[slot, row]


@inline
def _uniform(walk: _Walk) -> float:
    walk.dice[0] = walk.dice[0] * 6364136223846793005 + 1442695040888963407
    return float((walk.dice[0] >> 11) & (2**53 - 1)) / 2**53


@inline
def _pick(walk: _Walk, line: Bools, state: bool) -> int:
    at = int(_uniform(walk) * len(line))
    for _ in range(len(line)):
        if line[at] == state:
            return at
        at = at + 1 if at + 1 < len(line) else 0
    return -1


@inline
def _propose(walk: _Walk, P: Floats) -> tuple[int, int, int, int]:
    slots, rows = walk.lit.shape
    s, kind = int(_uniform(walk) * slots), _uniform(walk)
    a = _pick(walk, walk.lit[s], True)
    if a < 0 or kind < P[5]:
        return s, -1, int(_uniform(walk) * rows), -1
    kind -= P[5]
    if kind < P[6]:
        return s, -1, a, -1
    kind -= P[6]
    if P[7] < kind < P[7] + P[8]:
        return s, -1, a, _pick(walk, walk.lit[s], False)
    t = _pick(walk, walk.lit[:, a], False)
    if t < 0 or kind < P[7]:
        return s, t, a, -1
    b = _pick(walk, walk.lit[t], True)
    return s, t, a, b if b >= 0 and not walk.lit[s, b] else -1


@inline
def _change(memo: Memo, walk: _Walk, s: int, t: int, a: int, b: int) -> None:
    for slot in (s, t):
        for row in (a, b):
            if slot >= 0 and row >= 0:
                _toggle(memo, walk, slot, row)


@inline
def _toggle(memo: Memo, walk: _Walk, slot: int, row: int) -> None:
    walk.lit[slot, row] = not walk.lit[slot, row]
    walk.loads[slot] += 1 if walk.lit[slot, row] else -1
    walk.keys[slot] ^= memo.tags[row]


@inline
def _score(goals: Goals, totals: Floats, hope: float, bend: float) -> float:
    score = 0
    for level in range(len(goals.bits)):
        for user in range(len(totals)):
            share = totals[user] / goals.bits[level, user]
            square = share * share
            score += int(
                goals.worth[level, user]
                * (hope * square * (1 - bend + bend * square * square) if share < 1 else 1.0)
                * 2**20
            )
    return score / 2**20


@inline
def _met(goals: Goals, totals: Floats) -> tuple[int, int]:
    served = worth = 0
    for level in range(len(goals.bits)):
        for user in range(len(totals)):
            met = totals[user] >= goals.bits[level, user]
            served += met and level == 0 and goals.worth[0, user] > 0
            worth += met * int(goals.worth[level, user] * 2**20)
    return served, worth
