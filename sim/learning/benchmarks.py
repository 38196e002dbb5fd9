"""Three problems on which policies and algorithms are compared, and their scores over fixed seeds."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beamhop.errors import InputError
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.plugins import PluginSpec, find_source
from sim.engine.scheduler import Decider
from sim.failures import PluginError, PluginResultError
from sim.learning import BENCHMARKS
from sim.learning.environment import Environment, Step
from sim.learning.observation import Observation
from sim.results.metrics import Sums, evaluate
from sim.scenario import bundled
from sim.scenario.attachments import ALGORITHMS, Attachments
from sim.scenario.checking import suggestion
from sim.scenario.loading import load
from sim.scenario.options import entry_name, split_label
from sim.scenario.schema import Origin
from sim.study.estimates import Estimates

TEST_SEEDS = range(1001, 1011)
_OPTIONS: dict[str, dict[str, Any]] = {
    "hopping": {},
    "pass": {"shares": True, "episode_s": 0.8, "reward": {"delivered": 0.5, "delay": 0.25, "energy": 0.25}},
    "constellation": {},
}
_SUMMED = ("cycles", "delivered_bits", "dropped_bits", "delay_bit_ms", "energy_j")
_Act = Callable[[Observation], Step]


def benchmark(
    name: str, algorithms: Sequence[str] = (), overrides: Mapping[str, Any] | None = None, **options: Any
) -> Environment:
    """Return a benchmark's environment.

    `algorithms` go ahead of its scenario's, `overrides` are those of `sim.load`, and `options` replace the
    environment's own.
    """
    if name not in BENCHMARKS:
        raise InputError(f"there is no benchmark {name!r}; {suggestion(name, BENCHMARKS)}")
    path = bundled.FOLDER / "learning" / f"{name}.toml"
    entries = list(dict.fromkeys([*algorithms, *load(path).scheduler.algorithms]))
    scenario = load(path, {"scheduler.algorithms": entries, **(overrides or {})})
    return Environment(scenario, **_OPTIONS[name] | options)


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
    time = environment.scenario.time
    columns = {name: np.array(value) for name, value in sums.items()}
    columns["power_w"] = columns["energy_j"] / time.cycle_s
    values = evaluate(Sums(columns, columns["cycles"], time.cycle_us, users=1), Figures._fields[1:])
    return Figures(reward=rewards / sums["cycles"], **{name: float(value) for name, value in values.items()})


def _algorithm(environment: Environment, spec: AlgorithmSpec) -> _Act:
    """Return a step in which the algorithm's pattern is sent as it is, as in a run."""
    decider = Decider(spec)
    return lambda _: environment._send(decider.decide(environment.problem).pattern)


def _policy(environment: Environment, spec: PluginSpec) -> _Act:
    """Return a step with the policy's action. Its errors name the policy and the cycle."""
    policy = spec.make_for_run(spec.name)

    def act(observation: Observation) -> Step:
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
