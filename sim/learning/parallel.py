"""`sim.learning.parallel_env`: the single agent's environment, with an agent for each satellite."""

import copy
import os
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import EzPickle
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from beamhop.arrays import Floats
from beamhop.errors import InputError
from beamhop.problem import Algorithm, Problem
from sim.learning.actions import Actions, PolicyAlgorithm
from sim.learning.environment import Environment
from sim.learning.observation import Observation
from sim.learning.rewards import Info
from sim.learning.seats import Seats, SeatTallies, most_seats
from sim.scenario.schema import Scenario

Observations = dict[str, Observation]
JointPolicy = Callable[[Observations], Mapping[str, ArrayLike]]
Steps = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], dict[str, Info]]


class ParallelEnvironment(ParallelEnv[str, Observation, ArrayLike], EzPickle):  # type: ignore[misc]
    """The agents are a fixed set of seats. Each scores all cells, and only its satellite's count."""

    scenario: Scenario
    """The settings."""

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        seats: int | None,
        local_reward: bool,
        **options: Any,
    ) -> None:
        if seats is not None and not (isinstance(seats, Integral) and seats >= 1):
            raise InputError(f"seats must be a whole number from 1 up, not {seats!r}")
        self._single = single = Environment(scenario, **options)
        if seats is None:
            seats = most_seats(single._setup, draws_start=bool(single._setup.window_s or single._length))
        self.scenario = single.scenario
        EzPickle.__init__(self, self.scenario, seats, local_reward, **options)
        self.metadata = {"name": "beamhop_v0", "render_modes": []}
        self.render_mode = None
        self.possible_agents = [f"satellite_{seat}" for seat in range(seats)]
        self.agents: list[str] = []
        self._has_local_reward = local_reward
        self._seats = Seats(seats)
        self._local: SeatTallies | None = None
        beams = single._setup.beam_count
        seen = spaces.Dict({**single._observe.space, "own": spaces.Box(0, 1, (beams,))})
        # Each agent has copies, so that it can seed its own.
        self.observation_spaces = {agent: copy.deepcopy(seen) for agent in self.possible_agents}
        self.action_spaces = {agent: copy.deepcopy(single.action_space) for agent in self.possible_agents}
        self._state_parts = spaces.Tuple([single._observe.space, spaces.Box(0, 1, (seats, beams))])
        self.state_space = spaces.flatten_space(self._state_parts)

    @property
    def problem(self) -> Problem:
        """The coming cycle's problem."""
        return self._single.problem

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """Return the single agent's space, with `own`."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[ArrayLike]:
        """Return the single agent's space."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Info]]:
        """Begin an episode, as `Environment.reset` does."""
        self.agents = []
        self._seats = Seats(len(self.possible_agents))
        if self._has_local_reward:
            self._local = SeatTallies(self._single._setup, self._single._terms, self._seats)
        observation, info = self._single._begin(seed, options, self._local)
        self._seats.update(self.problem)
        self.agents = list(self.possible_agents)
        return _views(observation, self.agents, self._seats), self._infos(info)

    def step(self, actions: Mapping[str, ArrayLike]) -> Steps:
        """Run a cycle. An agent without cells need not act. The episode ends for all at once."""
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset to begin one")
        agents = self.agents
        action = _joined(actions, agents, self._seats, self._single._actions, self.problem.cycle)
        self.agents = []  # and so it stays if the step fails
        observation, reward, _, is_over, info = self._single.step(action)
        if not is_over:
            self._seats.update(self.problem)
            self.agents = agents
        infos = self._infos(info)
        rewards = dict.fromkeys(agents, reward)
        if self._local:
            for agent, tally in zip(agents, self._local.tallies, strict=True):
                infos[agent]["own"] = tally.take(info["warm_up"])
                rewards[agent] = self._single._reward(infos[agent]["own"])
        observations = _views(observation, agents, self._seats)
        return observations, rewards, dict.fromkeys(agents, False), dict.fromkeys(agents, is_over), infos

    def state(self) -> NDArray[np.float32]:
        """Return the single agent's observation and then each seat's `own`, flat, for a central critic."""
        if not len(self._seats.of_beam):
            raise gymnasium.error.ResetNeeded("no episode has begun; call reset first")
        parts = (self._single._observation, _masks(self._seats))
        return np.asarray(spaces.flatten(self._state_parts, parts), np.float32)

    def render(self) -> None:
        """Draw nothing."""

    def action_for(self, pattern: ArrayLike) -> dict[str, NDArray[np.float32]]:
        """Return the actions that together give this pattern in the coming cycle."""
        action = self._single.action_for(pattern)
        return {agent: action.copy() for agent in self.agents}

    def algorithm(self, policy: JointPolicy, name: str = "policy") -> Algorithm:
        """Return a function from all observations to all actions as an algorithm, for `sim.run`."""
        agents = self.possible_agents
        actions = self._single._actions

        def act(observation: Observation, problem: Problem) -> Floats:
            seats = problem.memory.setdefault(Seats, Seats(len(agents)))
            seats.update(problem)
            return _joined(policy(_views(observation, agents, seats)), agents, seats, actions, problem.cycle)

        return PolicyAlgorithm(act, self._single._observe, actions, name)

    def _infos(self, info: Info) -> dict[str, Info]:
        seated = zip(self.possible_agents, self._seats.numbers, strict=True)
        return {agent: info | {"satellite_number": number} for agent, number in seated}


def _masks(seats: Seats) -> NDArray[np.float32]:
    """Return whether each (seat, cell) belong together."""
    return np.equal.outer(np.arange(len(seats.numbers)), seats.of_beam).astype(np.float32)


def _views(observation: Observation, agents: list[str], seats: Seats) -> Observations:
    """Return each agent's observation. They share no array, since wrappers may write to them."""
    return {
        agent: {name: values.copy() for name, values in observation.items()} | {"own": own}
        for agent, own in zip(agents, _masks(seats), strict=True)
    }


def _joined(
    given: Mapping[str, ArrayLike], agents: list[str], seats: Seats, actions: Actions, cycle: int
) -> Floats:
    """Return the single agent's action, in which each cell has the entries of its own agent."""
    if not isinstance(given, Mapping):
        raise ValueError(f"in cycle {cycle}: give a dict from agents to actions, not {given!r:.60}")
    if strangers := [agent for agent in given if agent not in agents]:
        raise ValueError(
            f"in cycle {cycle}: there is no agent {strangers[0]!r}; they are {agents[0]} to {agents[-1]}"
        )
    seat_of_entry = seats.of_beam[actions.beam_of_entry]
    joined = np.full(len(seat_of_entry), -1.0)
    for seat, agent in enumerate(agents):
        own = seat_of_entry == seat
        if agent in given:
            try:
                joined[own] = actions.checked(given[agent], own)[own]
            except ValueError as error:
                raise ValueError(f"{agent}, in cycle {cycle}: {error}") from None
        elif own.any():
            raise ValueError(f"{agent}, in cycle {cycle}: it has cells, but no action; give it one")
    return joined
