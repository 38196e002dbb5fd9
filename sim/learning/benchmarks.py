"""Three problems on which policies and algorithms are compared, each in two versions."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from beamhop.errors import InputError
from sim.learning import BENCHMARKS
from sim.learning.environment import Environment
from sim.scenario import bundled
from sim.scenario.checking import suggestion
from sim.scenario.loading import load

TEST_SEEDS = range(1001, 1011)


class Definition(NamedTuple):
    """What a benchmark makes of its scenario file."""

    keys: dict[str, Any]  # that replace the file's
    options: dict[str, Any]  # of the environment
    counts_banked_bits: bool = False  # in its scores


_WARMUP = {"time.warmup_s": 0.8}  # ten deadlines, in which the queues of an overload fill
_DURATION_S = 0.6
_BACKLOG = {"delivered": 0.5, "backlog": 0.5}
DEFINITIONS = {
    "hopping-v0": Definition({}, {}, counts_banked_bits=True),
    "pass-v0": Definition(
        {},
        {"shares": True, "episode_s": 0.8, "reward": {"delivered": 0.5, "delay": 0.25, "energy": 0.25}},
        counts_banked_bits=True,
    ),
    "constellation-v0": Definition({}, {}, counts_banked_bits=True),
    "hopping-v1": Definition(_WARMUP | {"time.duration_s": _DURATION_S}, {"reward": _BACKLOG}),
    "pass-v1": Definition(
        _WARMUP,
        {
            "shares": True,
            "episode_s": _DURATION_S,
            "reward": {"delivered": 0.5, "backlog": 0.25, "energy": 0.25},
        },
    ),
    "constellation-v1": Definition(
        _WARMUP | {"time.duration_s": _DURATION_S}, {"reward": _BACKLOG, "same_satellite": True}
    ),
}


def versioned(name: str) -> str:
    """Return a benchmark's name with its version, which is the latest unless it has one."""
    if name in BENCHMARKS:
        return f"{name}-v1"
    if name not in DEFINITIONS:
        raise InputError(f"there is no benchmark {name!r}; {suggestion(name, [*BENCHMARKS, *DEFINITIONS])}")
    return name


def benchmark(
    name: str, algorithms: Sequence[str] = (), overrides: Mapping[str, Any] | None = None, **options: Any
) -> Environment:
    """Return a benchmark's environment.

    `algorithms` go ahead of its scenario's, `overrides` are those of `sim.load`, and `options` replace the
    environment's own.
    """
    definition = DEFINITIONS[versioned(name)]
    path = bundled.FOLDER / "learning" / f"{name.partition('-')[0]}.toml"
    entries = list(dict.fromkeys([*algorithms, *load(path).scheduler.algorithms]))
    scenario = load(path, {"scheduler.algorithms": entries, **definition.keys, **(overrides or {})})
    return Environment(scenario, **definition.options | options)
