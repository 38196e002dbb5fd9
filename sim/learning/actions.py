"""From an agent's action to a pattern of illumination and back, and so from a policy to an algorithm."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from beamhop.arrays import Bools, Floats
from beamhop.problem import Problem
from beamhop.shares import ROUNDING, Illumination, by_subband, is_lit
from sim.assembly.setup import Setup
from sim.engine.scheduler import within_limits
from sim.learning.kernels import light_highest
from sim.learning.observation import Observation, ObservationMaker

Shares = bool | Literal["subband"]
Policy = Callable[[Observation], ArrayLike]


class Actions:
    """An action is flat, in [−1, 1], and begins with a score for each (beam, slot).

    In each slot a satellite illuminates its beams with the highest positive scores, up to the cap. With
    `shares` a level x follows for each (beam, slot), or for each (beam, slot, sub-band), and gives the share
    ((x + 1)/2)². A slot that would radiate too much has all its satellite's shares scaled down alike.
    """

    def __init__(self, setup: Setup, shares: Shares) -> None:
        if shares not in (False, True, "subband"):
            raise ValueError(f'shares must be False, True or "subband", not {shares!r}')
        self.shape = (setup.beam_count, setup.scenario.time.slots)
        self._scores = setup.beam_count * setup.scenario.time.slots
        self._levels = setup.scenario.link.subbands if shares == "subband" else int(shares)  # of a beam-slot
        self.space = spaces.Box(-1, 1, (self._scores * (1 + self._levels),))
        beams = np.arange(setup.beam_count).repeat(setup.scenario.time.slots)
        self.beam_of_entry = np.append(beams, beams.repeat(self._levels))

    def pattern(self, action: ArrayLike, problem: Problem) -> Illumination:
        """Return the pattern of an action. One of the wrong shape, or with a NaN, is a ValueError."""
        values = self.checked(action)
        scores = values[: self._scores].reshape(self.shape)
        lit = _highest(scores, problem, problem.max_beams if self._levels else problem.max_lit)
        if not self._levels:
            return lit
        levels = np.clip(values[self._scores :], -1, 1).reshape(*self.shape, self._levels)
        shares = ((levels + 1) / 2) ** 2 * lit[..., None]
        for satellite in range(problem._link.satellites if np.isfinite(problem.max_share_sum) else 0):
            own = problem.satellite_of_beam == satellite
            excess = shares[own].mean(axis=2).sum(axis=0) / problem.max_share_sum
            shares[own] /= np.where(excess > 1 + ROUNDING, excess, 1)[:, None]
        return problem._checked(shares if self._levels > 1 else shares[..., 0], "an action gives")

    def action(self, pattern: ArrayLike, problem: Problem) -> NDArray[np.float32]:
        """Return the action that gives a pattern. One that no action gives is a ValueError."""
        checked = within_limits(problem._checked(pattern, "action_for takes"), problem)
        shares = by_subband(checked)
        if checked.dtype != bool and shares.shape[2] > self._levels:
            needed = '"subband"' if shares.shape[2] > 1 else "True"
            raise ValueError(
                f"this pattern has shares that an action cannot hold; make it with shares={needed}"
            )
        levels = np.broadcast_to(2 * np.sqrt(shares) - 1, (*self.shape, max(self._levels, 1)))[
            ..., : self._levels
        ]
        return np.append(np.where(is_lit(checked), 1, -1), levels).astype(np.float32)

    def checked(self, action: ArrayLike, counts: Bools | bool = True) -> Floats:
        """Return an action as numbers. A wrong shape, or a NaN in an entry that counts, is a ValueError."""
        try:
            values = np.array(action, dtype=np.float64)
        except (TypeError, ValueError):
            raise ValueError(f"an action is an array of numbers, not {action!r:.60}") from None
        if values.shape != self.space.shape:
            raise ValueError(
                f"an action has shape {self.space.shape}, not {values.shape}; "
                "action_for turns a (beams, slots) pattern into one"
            )
        has_nan = math.isnan(values[values.argmax()])  # argmax stops at one
        if has_nan and (is_nan := np.isnan(values) & counts).any():
            raise ValueError(f"entry {is_nan.argmax()} of the action is NaN; has the training diverged?")
        return values


def _highest(scores: Floats, problem: Problem, cap: int) -> Bools:
    """Return where a score is positive, and among the highest of its satellite and slot."""
    lit = np.zeros(scores.shape, dtype=bool)
    link = problem._link
    loads = np.zeros((link.satellites, scores.shape[1]), np.int64)
    light_highest(
        scores, (-scores).argsort(axis=0, kind="stable"), link.true.satellite_of_beam, cap, loads, lit
    )
    return lit


class PolicyAlgorithm:
    """An algorithm that observes with the scales of its environment, whatever the run's demand."""

    def __init__(
        self,
        policy: Callable[[Observation, Problem], ArrayLike],
        observe: ObservationMaker,
        actions: Actions,
        name: str,
    ) -> None:
        self.__name__ = name
        self._policy = policy
        self._observe = observe
        self._actions = actions

    def __call__(self, problem: Problem) -> Illumination:
        """Return the pattern of the policy's action."""
        trained = (*self._actions.shape, *self._observe.deadline_cycles)
        met = (problem.beams, problem.slots, *problem.deadline_cycles)
        if met != trained:
            raise ValueError(
                f"the policy was made for (beams, slots, cycles of deadline) = {trained}, not {met}"
            )
        return self._actions.pattern(self._policy(self._observe(problem), problem), problem)
