"""Load or compile the kernels before a run, so that no timed decision pays for it."""

import dataclasses

from beamhop.example import example_problem
from sim.build.algorithms import BUILT_IN, AlgorithmSpec
from sim.build.setup import Setup
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics

_warm: set[str] = set()


def preload(setup: Setup) -> None:
    """Once in a process. A user's algorithm is never called: it may keep state."""
    if not _warm:
        full = AlgorithmSpec("full", {}, BUILT_IN["full"], "full")
        RunMetrics(Simulation(dataclasses.replace(setup, algorithms=(full,), warmup_cycles=0), 0)).advance(1)
        _warm.add("full")
    for spec in setup.algorithms:
        if spec.is_built_in and repr(spec) not in _warm:
            spec.make()(example_problem())
            _warm.add(repr(spec))
