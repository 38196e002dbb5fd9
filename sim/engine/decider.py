"""An algorithm as a run calls it: timed, and with its answers checked."""

import time
from typing import Any, NamedTuple

from beamhop.algorithms.optimal.optimal import Certificate
from beamhop.problem import Problem
from beamhop.shares import ROUNDING, Illumination, beam_shares, is_lit
from sim.assembly.algorithms import AlgorithmSpec
from sim.failures import PluginError, PluginResultError


class Decision(NamedTuple):
    """An algorithm's answer to one problem."""

    pattern: Illumination
    took_ns: int
    certificate: Certificate | None


class Decider:
    """One algorithm through one run."""

    def __init__(self, spec: AlgorithmSpec) -> None:
        self._name = spec.name
        self._trusted = spec.is_built_in
        self._certifies = spec.certifies
        self._algorithm: Any = spec.make_for_run(spec.name)

    def decide(self, problem: Problem) -> Decision:
        """Return the algorithm's decision, or raise an error that names it and the cycle."""
        started_ns = time.perf_counter_ns()
        try:
            answer = self._algorithm(problem)
        except (PluginError, PluginResultError):
            raise  # the precoder's fault
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self._name} failed in cycle {problem.cycle}") from error
        took_ns = time.perf_counter_ns() - started_ns
        pattern = answer if self._trusted else self._checked(answer, problem)
        return Decision(pattern, took_ns, self._algorithm.certificate if self._certifies else None)

    def _checked(self, answer: Any, problem: Problem) -> Illumination:
        try:
            return within_limits(problem._checked(answer, "an algorithm must return"), problem)
        except ValueError as error:
            raise PluginResultError(f"{self._name}, in cycle {problem.cycle}: {error}") from None


def within_limits(pattern: Illumination, problem: Problem) -> Illumination:
    """Return the pattern, or raise a ValueError that names a slot that is over a limit."""
    if problem.max_lit == problem.beams:
        return pattern
    satellites = problem._link.satellites
    for satellite in range(satellites):
        own = pattern[problem.satellite_of_beam == satellite]
        if not len(own):  # handovers interrupt all its cells
            continue
        whose = f" of satellite {satellite}" if satellites > 1 else ""
        lit = is_lit(own).sum(axis=0)
        if lit.max() > problem.max_beams:
            raise ValueError(
                f"slot {lit.argmax()} lights {lit.max()} beams{whose}, over the cap of beams.max_lit = "
                f"{problem.max_beams}; keep to problem.max_lit"
            )
        sums = beam_shares(own).sum(axis=0)
        if sums.max() > problem.max_share_sum * (1 + ROUNDING):
            beam_w = problem._constants.power.tx_power_w
            raise ValueError(
                f"slot {sums.argmax()}{whose} radiates {sums.max() * beam_w:.7g} W, over "
                f"power.max_radiated_w = {problem.max_share_sum * beam_w:.7g}; "
                "keep the sum of its shares to problem.max_share_sum"
            )
    return pattern
