"""A policy as an algorithm."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from beamhop.problem import Problem
from beamhop.shares import Illumination
from sim.learning.actions import Actions
from sim.learning.observation import Observation, ObservationMaker

Policy = Callable[[Observation], ArrayLike]


class PolicyAlgorithm:
    """An algorithm that observes with the scales of its environment, whatever the run's demand."""

    def __init__(self, policy: Policy, observe: ObservationMaker, actions: Actions, name: str) -> None:
        self.__name__ = name
        self._policy = policy
        self._observe = observe
        self._actions = actions

    def __call__(self, problem: Problem) -> Illumination:
        """Return the pattern of the policy's action."""
        trained = (*self._actions.shape, self._observe.deadline_cycles)
        met = (problem.beams, problem.slots, problem.bits_by_deadline.shape[1])
        if met != trained:
            raise ValueError(
                f"the policy was made for (beams, slots, cycles of deadline) = {trained}, not {met}"
            )
        return self._actions.pattern(self._policy(self._observe(problem)), problem)
