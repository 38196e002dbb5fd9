"""The method adapted from GEO satellites: the paper's Algorithm 1, and the ILP of eqs. (33) to (36)."""

from typing import Literal

import numpy as np

from beamhop.algorithms.paper.cap import keep_to_cap
from beamhop.algorithms.paper.full import full
from beamhop.arrays import Bools, Floats
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.lanes import WIDTH, fill, grid, real, widen
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.rates import efficiency
from beamhop.kernels.sinr import credit, users_of
from beamhop.problem import Problem

_MOST_ROUNDS = 1000
_SETTLED = 1e-9  # of a lit share


def geo(problem: Problem, *, solver: Literal["direct", "mip"] = "direct") -> Bools:
    """Give each beam the slots that its users need at the average interference; if that fails, light all.

    The ILP falls apart by beam, and does not say which slots. `direct` takes its closed form and random
    slots; `mip` has Python-MIP solve and place, as the paper does.
    """
    _, slot_bits = estimate(problem)
    waiting = problem.demand_bits > 0
    with np.errstate(divide="ignore"):
        needs = problem.demand_bits[waiting] / slot_bits[waiting]
    beams = problem.beam_of_user[waiting]
    if (needs > problem.slots).any():
        pattern = full(problem) & problem.active[:, None]
    elif solver == "mip" and len(needs):
        pattern = _solve(problem, beams.tolist(), needs.tolist())
    else:
        counts = np.zeros(problem.beams)
        np.maximum.at(counts, beams, np.ceil(needs))
        pattern = problem.rng.random((problem.beams, problem.slots)).argsort(axis=1) < counts[:, None]
    return keep_to_cap(pattern, problem.max_lit, problem.rng)


def estimate(problem: Problem) -> tuple[Floats, Floats]:
    """Algorithm 1: each beam's lit share ω, and each user's bits in a slot at the interference of (32)."""
    shares, slot_bits = np.zeros(problem.beams), np.zeros(len(problem.demand_bits))
    _estimate(problem._link, problem.received_powers, problem.demand_bits, problem.slots, shares, slot_bits)
    return shares, slot_bits


@kernel
def _estimate(
    link: ChannelMatrices, powers: Floats, demand: Floats, slots: int, shares: Floats, slot_bits: Floats
) -> None:
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for row, beam in enumerate(link.beams):
            _average_bits(link, powers, shares, row, slot_bits)
            wanted = carried = 0.0
            for user in users_of(link, row):
                wanted, carried = wanted + demand[user], carried + slot_bits[user] * slots
            share = min(1.0, wanted / carried)
            change, shares[beam] = max(change, abs(share - shares[beam])), share
        if change < _SETTLED:
            break


@inner
def _average_bits(link: ChannelMatrices, powers: Floats, shares: Floats, row: int, slot_bits: Floats) -> None:
    beam, sinrs = link.beams[row], grid(link.spare)
    for user in users_of(link, row):
        slot_bits[user] = 0.0
    for block in range(link.matrices.shape[1]):
        sinrs[0, 0] = widen(fill(0.0))
        for lane in range(min(WIDTH, len(powers) - block * WIDTH)):
            received, interference = powers[block * WIDTH + lane, beam], 0.0
            for other in link.beams:
                if other != beam:
                    interference += shares[other] * received[other]
            link.spare[0, 0, lane] = received[beam] / (interference + 1)
        sinr = real(sinrs[0, 0])
        credit(link, row, block, efficiency(link.modes, sinr, sinr) * link.hertz_seconds, slot_bits)


def _solve(problem: Problem, beams: list[int], needs: list[float]) -> Bools:
    import mip

    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    lit = {
        beam: [model.add_var(var_type=mip.BINARY) for _ in range(problem.slots)]
        for beam in sorted(set(beams))
    }
    for beam, need in zip(beams, needs, strict=True):
        # Counted in slots, and at least one: CBC takes a tiny need for none at all.
        model.add_constr(mip.xsum(lit[beam]) >= max(need, 1))
    model.objective = mip.minimize(mip.xsum(slot for slots in lit.values() for slot in slots))
    if model.optimize() != mip.OptimizationStatus.OPTIMAL:
        raise RuntimeError(f"Python-MIP gave {model.status.name} for a problem that has a solution")
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    for beam, slots in lit.items():
        pattern[beam] = [slot.x > 0.5 for slot in slots]
    for beam, need in zip(beams, needs, strict=True):
        if pattern[beam].sum() < need:  # short by less than the solver's tolerance
            pattern[beam, pattern[beam].argmin()] = True
    return pattern
