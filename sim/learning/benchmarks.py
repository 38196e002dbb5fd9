"""Three problems on which policies and algorithms can be compared, with fixed seeds to test on."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from beamhop.errors import InputError
from sim.build.algorithms import AlgorithmSpec
from sim.build.plugins import PluginSpec
from sim.engine.decider import Decider
from sim.failures import PluginError, PluginResultError
from sim.learning import BENCHMARKS
from sim.learning.environment import Environment
from sim.learning.observation import Observation
from sim.learning.rewards import Info
from sim.scenario import bundled
from sim.scenario.checking import suggestion
from sim.scenario.loading import load
from sim.scenario.schema import Scenario
from sim.study.estimates import Estimates

TEST_SEEDS = range(1001, 1021)
_OPTIONS: dict[str, dict[str, Any]] = {
    "hopping": {},
    "pass": {"shares": True, "episode_s": 0.8, "reward": {"delivered": 0.5, "delay": 0.25, "energy": 0.25}},
    "constellation": {},
}
_SUMMED = ("cycles", "delivered_bits", "dropped_bits", "delay_bit_ms", "energy_j")
_Act = Callable[[Observation], tuple[Observation, float, bool, bool, Info]]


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


def benchmark_scenario(name: str, algorithms: Sequence[str] = ()) -> Scenario:
    """Return a benchmark's scenario, with these algorithms ahead of its own."""
    if name not in BENCHMARKS:
        raise InputError(f"there is no benchmark {name!r}; {suggestion(name, BENCHMARKS)}")
    path = bundled.FOLDER / "learning" / f"{name}.toml"
    entries = dict.fromkeys([*algorithms, *load(path).scheduler.algorithms])
    return load(path, {"scheduler.algorithms": list(entries)})


def benchmark(name: str, scenario: Scenario | None = None, **options: Any) -> Environment:
    """Return a benchmark's environment. A `scenario` and `options` replace its own."""
    return Environment(scenario or benchmark_scenario(name), **_OPTIONS[name] | options)


def score(environment: Environment, spec: PluginSpec, seeds: Sequence[int]) -> Score:
    """Return the score of an algorithm, or else of a policy, over the episode of each seed."""
    estimates = Estimates(len(Figures._fields))
    estimates.add(slice(None), np.array([_episode(environment, spec, seed) for seed in seeds]))
    return Score(spec.name, Figures(*estimates.means.tolist()), Figures(*estimates.half_widths.tolist()))


def _episode(environment: Environment, spec: PluginSpec, seed: int) -> Figures:
    observation, _ = environment.reset(seed=seed, options={"stream": spec.own_name})
    act = _algorithm(environment, spec) if isinstance(spec, AlgorithmSpec) else _policy(environment, spec)
    sums = dict.fromkeys(_SUMMED, 0.0)
    rewards = 0.0
    is_over = False
    while not is_over:
        observation, reward, _, is_over, info = act(observation)
        if not info["warm_up"]:
            rewards += reward
            for name in _SUMMED:
                sums[name] += info[name]
    duration_s = sums["cycles"] * environment.scenario.time.cycle_s
    return Figures(
        reward=rewards / sums["cycles"],
        loss_ratio=sums["dropped_bits"] / (sums["delivered_bits"] + sums["dropped_bits"] or np.nan),
        delivered_mbps=sums["delivered_bits"] / duration_s / 1e6,
        mean_delay_ms=sums["delay_bit_ms"] / (sums["delivered_bits"] or np.nan),
        power_w=sums["energy_j"] / duration_s,
    )


def _algorithm(environment: Environment, spec: AlgorithmSpec) -> _Act:
    """Return a step in which the algorithm's pattern is sent as it is, as in a run."""
    decider = Decider(spec)
    return lambda _: environment._send(decider.decide(environment.problem).pattern)


def _policy(environment: Environment, spec: PluginSpec) -> _Act:
    """Return a step with the policy's action. Its errors name the policy and the cycle."""
    try:
        policy = spec.make()
    except Exception as error:
        raise PluginError(f"{spec.name} failed as it was made") from error

    def act(observation: Observation) -> tuple[Observation, float, bool, bool, Info]:
        cycle = environment.problem.cycle
        try:
            action = policy(observation)
        except (Exception, SystemExit) as error:
            raise PluginError(f"{spec.name} failed in cycle {cycle}") from error
        try:
            return environment.step(action)
        except ValueError as error:
            raise PluginResultError(
                f"{spec.name}, in cycle {cycle} of {environment.scenario.name!r}: {error}"
            ) from None

    return act
