"""Find the built-in algorithms' best settings for the learning benchmarks, on other seeds than the test's."""

import argparse
from typing import Any

from sim.assembly.algorithms import BUILT_IN, AlgorithmSpec
from sim.learning import BENCHMARKS
from sim.learning.benchmarks import DEFINITIONS, benchmark, versioned
from sim.learning.scores import score

_SEEDS = (1,)
_FEWER = {"beams_per_slot": [3, 2, 1]}
_SPACED = {"spacing_km": [20, 30], **_FEWER}  # the nearest cells are 16, 28 and 32 km apart
# These are the values that are tried against the defaults.
_CHOICES: dict[str, dict[str, list[Any]]] = {
    "max_queue": _SPACED,
    "longest_delay": _SPACED,
    "proportional_fair": {"window_cycles": [3, 200], **_FEWER},
    "max_weight": {"urgency": [0, 0.1], "price": [0, 0.5, 1], "shares": [True]},
    "frugal": {"turn_bonus": [0]},
    "greedy": {"order": ["deadline"]},
    "round_robin": _FEWER,
}


def main() -> None:
    """Print the settings with the highest reward. The options are tried one after the other."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "benchmarks", nargs="*", metavar="BENCHMARK", help=f"any of {', '.join(BENCHMARKS)}, perhaps with -v0"
    )
    benchmarks = parser.parse_args().benchmarks

    for title in benchmarks or BENCHMARKS:
        environment = benchmark(title)
        cap = environment.scenario.beams.max_lit
        has_shares = DEFINITIONS[versioned(title)].options.get("shares", False)
        for name, choices in _CHOICES.items():
            best = AlgorithmSpec(name, {}, BUILT_IN[name], name)
            highest = score(environment, best, _SEEDS).means.reward
            for option, values in choices.items():
                for value in values:
                    if option == "beams_per_slot" and value >= cap:
                        continue
                    if option == "shares" and not has_shares:  # an agent there could only switch
                        continue
                    spec = AlgorithmSpec(name, best.options | {option: value}, BUILT_IN[name], name)
                    reward = score(environment, spec, _SEEDS).means.reward
                    if reward > highest:
                        best = spec
                        highest = reward
                    elif option == "beams_per_slot":  # fewer still would do no better
                        break
            print(f"{title}: {name} {best.options} has {highest:.3f}", flush=True)


if __name__ == "__main__":
    main()
