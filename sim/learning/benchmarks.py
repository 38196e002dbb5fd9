"""Three problems on which policies and algorithms can be compared, with fixed seeds to test on."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from beamhop.arrays import Floats
from sim.build.algorithms import AlgorithmSpec
from sim.engine.decider import Decider
from sim.learning.environment import Environment
from sim.scenario import bundled
from sim.scenario.loading import load

TEST_SEEDS = range(1001, 1021)
_OPTIONS: dict[str, dict[str, Any]] = {
    "hopping": {},
    "pass": {"shares": True, "episode_s": 1, "reward": {"delivered": 0.5, "delay": 0.25, "energy": 0.25}},
    "constellation": {"episode_s": 1},
}


class Score(NamedTuple):
    """One episode's figures, or those of many side by side."""

    reward: Floats  # for each cycle
    loss_ratio: Floats
    delivered_mbps: Floats
    mean_delay_ms: Floats
    power_w: Floats


def benchmark(name: str, algorithms: Sequence[str] = (), **options: Any) -> Environment:
    """Return a benchmark's environment. `algorithms` join its scenario's, and `options` replace its own."""
    path = bundled.FOLDER / "learning" / f"{name}.toml"
    entries = [*load(path).scheduler.algorithms, *algorithms]
    return Environment(load(path, {"scheduler.algorithms": entries}), **_OPTIONS[name] | options)


def scores(environment: Environment, spec: AlgorithmSpec, seeds: Sequence[int]) -> Score:
    """Return an algorithm's figures in the episode of each seed."""
    return Score(*np.array([list(_episode(environment, spec, seed)) for seed in seeds]).T)


def _episode(environment: Environment, spec: AlgorithmSpec, seed: int) -> Iterator[float]:
    environment.reset(seed=seed, options={"stream": spec.own_name})
    decider = Decider(spec)
    sums = dict.fromkeys(
        ("reward", "cycles", "delivered_bits", "dropped_bits", "delay_bit_ms", "energy_j"), 0.0
    )
    is_over = False
    while not is_over:
        _, reward, _, is_over, info = environment._send(decider.decide(environment.problem).pattern)
        if not info["warm_up"]:
            for name in sums:
                sums[name] += reward if name == "reward" else info[name]
    duration_s = sums["cycles"] * environment.scenario.time.cycle_s
    yield sums["reward"] / sums["cycles"]
    yield sums["dropped_bits"] / (sums["delivered_bits"] + sums["dropped_bits"] or np.nan)
    yield sums["delivered_bits"] / duration_s / 1e6
    yield sums["delay_bit_ms"] / (sums["delivered_bits"] or np.nan)
    yield sums["energy_j"] / duration_s
