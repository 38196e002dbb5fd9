"""An algorithm as a run calls it: timed, and with its answers checked."""

import time
from typing import Any, NamedTuple

from beamhop.algorithms.optimal.optimal import Certificate
from beamhop.arrays import Bools
from beamhop.problem import Problem, as_mask
from sim.build.algorithms import AlgorithmSpec
from sim.failures import PluginError, PluginResultError


class Decision(NamedTuple):
    """An algorithm's answer to one problem."""

    pattern: Bools
    took_ns: int
    certificate: Certificate | None


class Decider:
    """One algorithm through one run."""

    def __init__(self, spec: AlgorithmSpec) -> None:
        self._name = spec.name
        self._trusted = spec.is_built_in
        self._certifies = spec.certifies
        try:
            self._algorithm: Any = spec.make()
        except Exception as error:
            raise PluginError(f"{spec.name} failed as it was made") from error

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

    def _checked(self, answer: Any, problem: Problem) -> Bools:
        where = f"{self._name}, in cycle {problem.cycle}"
        try:
            pattern = as_mask(
                answer, (problem.beams, problem.slots), "an algorithm must return (beams, slots)"
            )
        except ValueError as error:
            raise PluginResultError(f"{where}: {error}") from None
        if problem.max_lit < problem.beams and (lit := pattern.sum(axis=0)).max() > problem.max_lit:
            raise PluginResultError(
                f"{where}: slot {lit.argmax()} lights {lit.max()} beams, over the cap of beams.max_lit = "
                f"{problem.max_lit}; keep to problem.max_lit"
            )
        return pattern
