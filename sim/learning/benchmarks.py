"""Three problems on which policies and algorithms can be compared, with fixed seeds to test on."""

from collections.abc import Mapping, Sequence
from typing import Any

from beamhop.errors import InputError
from sim.learning import BENCHMARKS
from sim.learning.environment import Environment
from sim.scenario import bundled
from sim.scenario.checking import suggestion
from sim.scenario.loading import load

TEST_SEEDS = range(1001, 1011)
_OPTIONS: dict[str, dict[str, Any]] = {
    "hopping": {},
    "pass": {"shares": True, "episode_s": 0.8, "reward": {"delivered": 0.5, "delay": 0.25, "energy": 0.25}},
    "constellation": {},
}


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
