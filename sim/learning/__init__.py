"""The simulator as an environment for one agent or several. Importing this registers it with Gymnasium."""

import importlib.util
import os
from typing import TYPE_CHECKING, Any

_INSTALL = 'install the extra in the checkout with: pip install -e ".[learning]"'

try:
    import gymnasium
except ImportError:
    raise ImportError(f"learning needs Gymnasium; {_INSTALL}") from None

if TYPE_CHECKING:
    from sim.learning.parallel import ParallelEnvironment
    from sim.scenario.schema import Scenario

BENCHMARKS = ("hopping", "pass", "constellation")

gymnasium.register("beamhop/Environment-v0", "sim.learning.environment:Environment")
for _name in (f"{name}-v{version}" for name in BENCHMARKS for version in (0, 1)):
    gymnasium.register(
        f"beamhop/{_name.capitalize()}", "sim.learning.benchmarks:benchmark", kwargs={"name": _name}
    )


def parallel_env(
    scenario: "Scenario | str | os.PathLike[str]",
    *,
    seats: int | None = None,
    local_reward: bool = False,
    **options: Any,
) -> "ParallelEnvironment":
    """Return a PettingZoo environment with an agent for each satellite. `options` are `sim.Environment`'s.

    `seats` is the number of agents, by default the most satellites that the scenario can need at once. With
    `local_reward` each gets the reward of its own cells and watts; otherwise all share one.
    """
    if importlib.util.find_spec("pettingzoo") is None:
        raise ImportError(f"parallel_env needs PettingZoo; {_INSTALL}")
    from sim.learning.parallel import ParallelEnvironment

    return ParallelEnvironment(scenario, seats, local_reward, **options)
