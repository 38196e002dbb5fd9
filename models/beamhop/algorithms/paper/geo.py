"""The method adapted from GEO satellites: the paper's Algorithm 1, and the ILP of eqs. (33) to (36)."""

from typing import Literal

import numpy as np

from beamhop.algorithms.paper.references import full, keep_to_caps
from beamhop.arrays import Bools, Floats
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import credit, efficiency, users_of
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.lanes import WIDTH, fill, grid, real, widen
from beamhop.kernels.transmitter import dense_link
from beamhop.link.cycle import PlainLink
from beamhop.link.sinr import signal_and_interference
from beamhop.problem import Problem

_MOST_ROUNDS = 1000
_SETTLED = 1e-9  # of a lit share


def geo(problem: Problem, *, solver: Literal["direct", "mip"] = "direct") -> Bools:
    """Give each beam the slots that its users need at the average interference; if that fails, light all.

    The ILP falls apart by beam, and does not say which slots. `direct` takes its closed form and random
    slots; `mip` has Python-MIP solve and place, as the paper does.
    """
    if solver not in ("direct", "mip"):
        raise ValueError(f'solver must be "direct" or "mip", not {solver!r}')
    _, slot_bits = estimate(problem)
    waiting = (problem.demand_bits > 0) & problem.active[problem.beam_of_user]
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
    return keep_to_caps(pattern, problem)


def estimate(problem: Problem) -> tuple[Floats, Floats]:
    """Return each beam's lit share ω, and each user's bits in a slot at the mean interference."""
    if isinstance(problem._link, PlainLink):
        return plain_estimate(problem)
    link = dense_link(problem._link)
    shares = np.zeros(problem.beams)
    slot_bits = np.zeros(link.settings.users)
    _estimate(link.matrices, link.received_powers(), problem._waiting, problem.slots, shares, slot_bits)
    return shares, slot_bits


def plain_estimate(problem: Problem) -> tuple[Floats, Floats]:
    """Run Algorithm 1: ω is a beam's demand (30) over its rate (31), at the SINR (32) that ω implies."""
    link = problem._link
    rows = np.arange(len(link.beams))
    powers = link.received_powers()
    demand_bits = np.bincount(problem.beam_of_user, problem.demand_bits)[link.beams]
    shares = np.zeros(problem.beams)
    for _ in range(_MOST_ROUNDS):
        signal, _ = signal_and_interference(powers)
        _, interference = signal_and_interference(powers * shares[link.beams])
        sinr = signal / (interference + 1)
        slot_bits = link.slot_bits_at(rows, sinr, sinr)  # eq. (35)
        cycle_bits = np.bincount(problem.beam_of_user, slot_bits)[link.beams] * problem.slots
        before = shares.copy()
        shares[link.beams] = demand_bits / np.maximum(cycle_bits, demand_bits)
        if abs(shares - before).max() < _SETTLED:
            break
    return shares, slot_bits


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


@kernel
def _estimate(
    link: ChannelMatrices, powers: Floats, demand: Floats, slots: int, shares: Floats, slot_bits: Floats
) -> None:
    """Do what `plain_estimate` does."""
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for row, beam in enumerate(link.beams):
            _average_bits(link, powers, shares, row, slot_bits)
            wanted = carried = 0.0
            for user in users_of(link, row):
                wanted += demand[user]
                carried += slot_bits[user] * slots
            share = min(1.0, wanted / carried)
            change = max(change, abs(share - shares[beam]))
            shares[beam] = share
        if change < _SETTLED:
            break


@inner
def _average_bits(link: ChannelMatrices, powers: Floats, shares: Floats, row: int, slot_bits: Floats) -> None:
    sinrs = grid(link.spare)
    for user in users_of(link, row):
        slot_bits[user] = 0.0
    for block in range(len(link.known)):
        sinrs[0, 0] = widen(fill(0.0))
        for lane in range(min(WIDTH, len(powers) - block * WIDTH)):
            received = powers[block * WIDTH + lane, row]
            interference = 0.0
            for other, beam in enumerate(link.beams):
                if other != row:
                    interference += shares[beam] * received[other]
            link.spare[0, 0, lane] = received[row] / (interference + 1)
        sinr = real(sinrs[0, 0])
        credit(link, row, block, efficiency(link.modcods, sinr, sinr) * link.hertz_seconds, slot_bits)
