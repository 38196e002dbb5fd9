"""Load or compile the kernels before a run, so that no timed decision pays for it."""

import dataclasses

from beamhop.algorithms import Frugal
from beamhop.example import example_problem
from beamhop.kernels.revisits import Revisits
from sim.assembly import payload
from sim.assembly.algorithms import BUILT_IN, AlgorithmSpec
from sim.assembly.setup import Setup
from sim.engine.simulation import Simulation

_loaded: set[str] = set()


def preload(setup: Setup) -> None:
    """Load what this process has not loaded yet. A user's code is never called, since it may keep state."""
    engine = f"engine with {setup.scenario.antenna.pattern}, {payload.is_sparse(setup.scenario)}"
    if engine not in _loaded and setup.precoder is setup.handover is None:
        names = ["full", "greedy"] if payload.is_sparse(setup.scenario) else ["full"]
        specs = tuple(AlgorithmSpec(name, {}, BUILT_IN[name], name) for name in names)
        simulation = Simulation(dataclasses.replace(setup, algorithms=specs, warmup_cycles=0), 0)
        simulation.advance()
        if log := simulation.meter.take_log():
            Revisits(setup.beam_count).add(log.patterns["full"], log.active["full"])
        _loaded.add(engine)
    for spec in setup.algorithms:
        if spec.is_built_in and repr(spec) not in _loaded:
            spec.make()(example_problem())
            if spec.sets_shares:  # joint falls back on it in overload
                Frugal()(example_problem())
            _loaded.add(repr(spec))
