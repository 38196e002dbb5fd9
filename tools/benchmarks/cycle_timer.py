"""Time runs in the checkout that is the working folder: a line of JSON in, a line of µs out.

The line has a scenario's keys, or the name of an environment. The script uses only what every release offers,
so that it can time them all.
"""

import importlib
import json
import logging
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import numpy as np
import simpy


def run_cpu_us(keys: Mapping[str, object], name: str = "tokyo_pass", out: str | None = None) -> float:
    """Return the CPU time from the first event to the last, in a bundled scenario with these keys.

    That leaves out the opening and the closing of the results, which would drown a short run.
    """
    import sim

    logging.disable(logging.WARNING)  # about runs that are far too short to mean anything
    scenario = sim.load(Path(sim.__file__).parents[1] / "scenarios" / f"{name}.toml", keys)
    run = simpy.Environment.run
    marks_s = []

    def timed(env: simpy.Environment, until: simpy.Event) -> None:
        marks_s.append(time.process_time())
        run(env, until)
        marks_s.append(time.process_time())

    with mock.patch.object(simpy.Environment, "run", timed):
        sim.run(scenario, out=out, report=False)
    return 1e6 * (marks_s[-1] - marks_s[0])


def step_cpu_us(name: str) -> float:
    """Return the mean CPU time of a step in one episode of an environment, with random actions."""
    import gymnasium

    importlib.import_module("sim.learning")  # which registers it
    environment = gymnasium.make(gymnasium.spec(f"beamhop/{name}")).unwrapped
    actions = np.random.default_rng(0).uniform(
        -1, 1, (64, gymnasium.spaces.flatdim(environment.action_space))
    )
    environment.reset(seed=1)
    started_s = time.process_time()
    steps = 1
    while not environment.step(actions[steps % len(actions)])[3]:
        steps += 1
    return 1e6 * (time.process_time() - started_s) / steps


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    for case in map(json.loads, sys.stdin):
        print(step_cpu_us(case) if isinstance(case, str) else run_cpu_us(case), flush=True)
