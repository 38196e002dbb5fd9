"""Load or compile the kernels before a run, so that no timed decision pays for it."""

import dataclasses

from beamhop.example import toy_problem
from sim.build.algorithms import BUILT_IN, Recipe
from sim.build.setup import Setup
from sim.engine.simulation import Simulation
from sim.results.run_metrics import Tally

_warm: set[str] = set()


def warm_up(setup: Setup) -> None:
    """Once in a process. A user's algorithm is never called: it may keep state."""
    if not _warm:
        full = Recipe("full", {}, BUILT_IN["full"], "full")
        Tally(Simulation(dataclasses.replace(setup, recipes=(full,), warmup_cycles=0), 0)).advance(1)
        _warm.add("full")
    for recipe in setup.recipes:
        if recipe.is_built_in and repr(recipe) not in _warm:
            recipe.make()(toy_problem())
            _warm.add(repr(recipe))
