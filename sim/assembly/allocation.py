"""An allocation of the sub-bands that is the user's own."""

from collections.abc import Callable

import numpy as np

from beamhop.arrays import Bools, Ints
from beamhop.problem import AllocationProblem
from sim.assembly.plugins import PluginSpec, find_source
from sim.failures import PluginError, PluginResultError
from sim.scenario.schema import ALLOCATIONS, Scenario


def allocation_spec(scenario: Scenario) -> PluginSpec | None:
    """Return the user's allocation, or None for a built-in one."""
    entry = scenario.link.allocation
    if entry in ALLOCATIONS:
        return None
    name = entry.rpartition(":")[2]
    spec = PluginSpec(name, {}, find_source(entry, scenario._origin, "--set link.allocation="), name)
    spec.check_call("problem", None)
    return spec


def checked_allocation(spec: PluginSpec) -> Callable[[AllocationProblem, Bools], Ints]:
    """Return the allocation for one run. It is told who can be sent bits, and gives (beam, sub-band)."""
    who = f"the allocation {spec.name}"
    choose = spec.make_for_run(who)

    def allocate(problem: AllocationProblem, is_waiting: Bools) -> Ints:
        try:
            answer = choose(problem)
        except (Exception, SystemExit) as error:
            raise PluginError(f"{who} failed in cycle {problem.cycle}") from error
        return _as_holders(answer, problem, is_waiting, f"{who}, in cycle {problem.cycle}")

    return allocate


def _as_holders(answer: object, problem: AllocationProblem, is_waiting: Bools, who: str) -> Ints:
    shape = (problem._known.amplitudes.shape[-1], problem.beams)
    try:
        holders = np.asarray(answer)
    except ValueError:
        holders = np.asarray(None)
    if holders.shape != shape or holders.dtype.kind not in "iu":
        found = f"{holders.dtype} of shape {holders.shape}" if holders.ndim else repr(answer)[:40]
        raise PluginResultError(
            f"{who}: return a user's number for each (sub-band, beam) of {shape}, not {found}"
        )
    holders = holders.T.astype(np.int64, order="C")
    waits_in = np.append(np.where(is_waiting, problem.beam_of_user, -1), -1)  # the last is for no user at all
    active = np.unique(problem.beam_of_user[is_waiting])
    held = holders[active]
    is_wrong = waits_in[np.where((held >= 0) & (held < len(is_waiting)), held, -1)] != active[:, None]
    if is_wrong.any():
        row, subband = np.argwhere(is_wrong)[0]
        raise PluginResultError(
            f"{who}: sub-band {subband} of beam {active[row]} is given to {held[row, subband]}, who is no "
            f"user with bits waiting in that beam; give it to, say, {np.argmax(waits_in == active[row])}"
        )
    return holders
