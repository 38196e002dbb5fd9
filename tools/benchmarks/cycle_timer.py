"""Time runs in the checkout that is the working folder: a line of JSON keys in, a line of µs out.

It uses only what every release offers, so that one script can time them all.
"""

import json
import logging
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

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


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    for line in sys.stdin:
        print(run_cpu_us(json.loads(line)), flush=True)
