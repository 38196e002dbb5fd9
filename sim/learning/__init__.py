"""The simulator as a Gymnasium environment. Importing this registers it with `gymnasium.make`."""

try:
    import gymnasium
except ImportError:
    raise ImportError(
        'learning needs Gymnasium; install the extra in the checkout with: pip install -e ".[learning]"'
    ) from None

BENCHMARKS = ("hopping", "pass", "constellation")

gymnasium.register("beamhop/Environment-v0", "sim.learning.environment:Environment")
for _name in BENCHMARKS:
    gymnasium.register(
        f"beamhop/{_name.title()}-v0", "sim.learning.benchmarks:benchmark", kwargs={"name": _name}
    )
