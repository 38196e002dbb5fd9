"""The scores of policies and algorithms, over the episodes of fixed seeds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.plugins import PluginSpec, find_source
from sim.engine.scheduler import Decider
from sim.failures import PluginError, PluginResultError
from sim.learning.environment import Environment
from sim.learning.rewards import Info
from sim.results.metrics import Sums, evaluate
from sim.scenario.attachments import ALGORITHMS, Attachments
from sim.scenario.options import entry_name, split_label
from sim.scenario.schema import Origin
from sim.study.estimates import Estimates


class Figures(NamedTuple):
    """The figures of an episode after its warm-up."""

    reward: float  # for each cycle
    loss_ratio: float
    delivered_mbps: float
    mean_delay_ms: float
    power_w: float


class Score(NamedTuple):
    """The means of some episodes, and half the width of their 95 % intervals."""

    name: str
    means: Figures
    half_widths: Figures
    rewards: Floats  # of each episode

    def lead_over(self, other: "Score") -> tuple[float, float]:
        """Return the mean lead in reward over the same seeds, and half the width of its paired interval."""
        estimates = Estimates(1)
        estimates.add(slice(None), (self.rewards - other.rewards)[:, None])
        return estimates.means.item(), estimates.half_widths.item()


def policy_spec(entry: str) -> PluginSpec:
    """Return the policy that FILE.py:name or module:name gives, perhaps with " as LABEL"."""
    place, _, name = split_label(entry)[0].rpartition(":")
    if not place:
        raise InputError(f"--policy takes FILE.py:function or module:function, not {entry!r}")
    attachments = Attachments(Origin("--policy"))
    if place.endswith(".py") and not Path(place).expanduser().is_file():
        raise InputError(f"--policy: there is no file {place}; give its path from the current folder")
    (attached,) = attachments.attach(ALGORITHMS, [f"{place}:{name}"], [Path()])
    spec = PluginSpec(entry_name(entry), {}, find_source(attached, attachments.origin, "--policy "), name)
    spec.check_call("observation", None)
    return spec


def score(
    environment: Environment, spec: PluginSpec, seeds: Sequence[int], *, counts_banked_bits: bool = False
) -> Score:
    """Return the score of an algorithm, or else of a policy, over the episode of each seed.

    Banked bits are those by which the queues are shorter at the end than after the warm-up. The environment's
    reward must be a weighted sum.
    """
    episodes = [_figures(environment, _sums(environment, spec, seed), counts_banked_bits) for seed in seeds]
    estimates = Estimates(len(Figures._fields))
    estimates.add(slice(None), np.array(episodes))
    return Score(
        spec.name,
        Figures(*estimates.means.tolist()),
        Figures(*estimates.half_widths.tolist()),
        np.array([episode.reward for episode in episodes]),
    )


def _sums(environment: Environment, spec: PluginSpec, seed: int) -> dict[str, float]:
    """Play an episode, and return the sum of each number in `info` after the warm-up."""
    environment.reset(seed=seed, options={"stream": spec.own_name})
    steps = (
        _algorithm_steps(environment, spec)
        if isinstance(spec, AlgorithmSpec)
        else _policy_steps(environment, spec)
    )
    sums: dict[str, float] = defaultdict(float)
    for info in steps:
        if not info["warm_up"]:
            for name in info.keys() - {"by_class"}:
                sums[name] += info[name]
    return sums


def _figures(environment: Environment, sums: dict[str, float], counts_banked_bits: bool) -> Figures:
    earned_bits = max(sums["offered_bits"] - sums["dropped_bits"], 0)
    if not counts_banked_bits and sums["delivered_bits"] > earned_bits:
        share = earned_bits / sums["delivered_bits"]
        sums = sums | {name: share * sums[name] for name in ("delivered", "delivered_bits", "delay_bit_ms")}
    time = environment.scenario.time
    columns = {name: np.array(value) for name, value in sums.items()}
    columns["power_w"] = columns["energy_j"] / time.cycle_s
    values = evaluate(Sums(columns, columns["cycles"], time.cycle_us, users=1), Figures._fields[1:])
    reward = environment._reward(sums) / sums["cycles"]
    return Figures(reward=reward, **{name: float(value) for name, value in values.items()})


def _algorithm_steps(environment: Environment, spec: AlgorithmSpec) -> Iterator[Info]:
    """Yield the steps in which the algorithm's patterns are sent as they are, as in a run."""
    decider = Decider(spec)
    episode = environment._episode
    assert episode is not None
    while episode.problem:
        yield episode.step(decider.decide(episode.problem).pattern)


def _policy_steps(environment: Environment, spec: PluginSpec) -> Iterator[Info]:
    """Yield the steps with the policy's actions. Its errors name the policy and the cycle."""
    policy = spec.make_for_run(spec.name)
    observation = environment._observation
    is_over = False
    while not is_over:
        cycle = environment.problem.cycle
        try:
            action = policy(observation)
        except (Exception, SystemExit) as error:
            raise PluginError(f"{spec.name} failed in cycle {cycle}") from error
        try:
            observation, _, _, is_over, info = environment.step(action)
        except ValueError as error:
            raise PluginResultError(
                f"{spec.name}, in cycle {cycle} of {environment.scenario.name!r}: {error}"
            ) from None
        yield info
