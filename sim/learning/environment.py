"""`sim.Environment`."""

import os
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import EzPickle
from numpy.typing import ArrayLike, NDArray

from beamhop.errors import InputError
from beamhop.problem import Algorithm, Problem
from sim.assembly import payload
from sim.assembly.setup import prepare_without_algorithms
from sim.assembly.warnings import warn_without_algorithms
from sim.learning.actions import Actions, Policy, PolicyAlgorithm, Shares
from sim.learning.episode import Episode, Watcher, stretch
from sim.learning.observation import Observation, ObservationMaker
from sim.learning.rewards import Info, Reward, RewardTerms, reward_function
from sim.scenario import derived
from sim.scenario.loading import ready
from sim.scenario.schema import Scenario

Step = tuple[Observation, float, bool, bool, Info]  # with the reward, terminated and truncated
_ASSIGNED = -1  # Gymnasium's `np_random_seed` for a generator that was assigned
_DRAWN_SEEDS = (2**32, 2**62)  # above any that a person would choose to test on


class Environment(gymnasium.Env[Observation, NDArray[np.float32]], EzPickle):
    """The simulator, with an agent in the scheduler's place. A step is a cycle.

    `reward` is a dict of weights or a function of `info`. `shares` adds power to the action. With `episode_s`
    an episode is a stretch of that length from a drawn moment of the run, and otherwise the whole run.
    `queue_bins` is into how many parts the observation cuts the deadline. `stream` names the algorithm whose
    draws `problem.rng` has. `same_satellite` adds to the observation which cells share one. Of a study, the
    first point is taken. A copy is made afresh from the arguments.
    """

    scenario: Scenario
    """The settings."""

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        *,
        reward: Reward | None = None,
        shares: Shares = False,
        episode_s: float | None = None,
        queue_bins: int = 4,
        stream: str = "policy",
        render_mode: None = None,
        same_satellite: bool = False,
    ) -> None:
        if render_mode is not None:  # a TypeError, on which Stable-Baselines3 tries again without it
            raise TypeError(
                f"the environment draws nothing, so render_mode must be None, not {render_mode!r}"
            )
        if queue_bins < 1:
            raise ValueError(f"queue_bins must be 1 or more, not {queue_bins}")
        self.scenario = ready(scenario, None)
        EzPickle.__init__(
            self,
            self.scenario,
            reward=reward,
            shares=shares,
            episode_s=episode_s,
            queue_bins=queue_bins,
            stream=stream,
            same_satellite=same_satellite,
        )
        self._setup = prepare_without_algorithms(self.scenario)
        if not shares:
            _check_power(self._setup.scenario)
        self._length = None if episode_s is None else self._cycles_of(episode_s)
        self._stream = stream
        self._reward = reward_function(reward)
        self._terms = RewardTerms(self._setup, reward)
        self._observe = ObservationMaker(self._setup, queue_bins, same_satellite=same_satellite)
        self._actions = Actions(self._setup, shares)
        warn_without_algorithms(self._setup, shares=bool(shares))
        self._episode: Episode | None = None
        self._observation: Observation = {}
        self.observation_space = self._observe.space  # type: ignore[assignment]
        self.action_space = self._actions.space

    @property
    def problem(self) -> Problem:
        """The coming cycle's problem."""
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("no episode has begun; call reset first")
        if self._episode.problem is None:
            raise gymnasium.error.ResetNeeded("the episode is over; call reset to begin another")
        return self._episode.problem

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Begin the run that has this seed, or else one that `np_random` draws.

        The first episode has the scenario's seed, unless it is given one or `np_random` has been assigned.
        `options` may name another `stream` for this episode.
        """
        return self._begin(seed, options, watcher=None)

    def step(self, action: ArrayLike) -> Step:
        """Run a cycle. An episode ends by truncation, and then repeats its last observation."""
        pattern = self._actions.pattern(action, self.problem)
        assert self._episode is not None
        info = self._episode.step(pattern)
        is_over = self._episode.problem is None
        if is_over:
            self._observation = {name: values.copy() for name, values in self._observation.items()}
        else:
            self._observation = self._observe(self.problem)
        return self._observation, self._reward(info), False, is_over, info

    def render(self) -> None:
        """Draw nothing, as Gymnasium asks when `render_mode` is None."""

    def action_for(self, pattern: ArrayLike) -> NDArray[np.float32]:
        """Return the action that gives this pattern in the coming cycle. It must keep to the limits."""
        return self._actions.action(pattern, self.problem)

    def algorithm(self, policy: Policy, name: str = "policy") -> Algorithm:
        """Return a function from observation to action as an algorithm of this name, for `sim.run`."""
        return PolicyAlgorithm(lambda observation, _: policy(observation), self._observe, self._actions, name)

    def _begin(
        self, seed: int | None, options: dict[str, Any] | None, watcher: Watcher | None
    ) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        if seed is None and self._episode is None and self.np_random_seed != _ASSIGNED:
            seed = self.scenario.seed  # np_random stays unseeded, so that copies part ways after this episode
        if seed is None:
            seed = int(self.np_random.integers(*_DRAWN_SEEDS))
        setup = self._setup.drawn(seed)
        if self._length is not None:
            setup = stretch(setup, self._length, seed)
        if self._episode is not None:
            self._episode.simulation.close()
        stream = (options or {}).get("stream", self._stream)
        self._episode = Episode(setup, seed, stream, self._terms, watcher)
        if self._episode.problem is None:
            raise InputError(
                f"no satellite serves in the run with seed {seed}; lengthen it, or add satellites"
            )
        self._observation = self._observe(self.problem)
        return self._observation, {"seed": seed}

    def _cycles_of(self, episode_s: float) -> int:
        run_s = self._setup.cycles * self._setup.scenario.time.cycle_s
        if not 0 < episode_s <= run_s * (1 + 1e-9):
            raise InputError(
                f"episode_s = {episode_s:g} is not within the run's {run_s:g} s; set time.duration_s"
            )
        return min(
            max(derived.cycles_to_cover(self._setup.scenario, 1000 * episode_s), 1), self._setup.cycles
        )


def _check_power(scenario: Scenario) -> None:
    if payload.max_lit(scenario) == 0:
        raise InputError(
            f"power.max_radiated_w = {scenario.power.max_radiated_w:g} is under one beam's "
            f"{payload.tx_power_w(scenario):g} W, and an agent without shares only switches beams at full "
            "power; raise it, or give shares=True"
        )
