"""Load or compile the kernels before a run, so that no timed decision pays for it."""

import dataclasses

import numpy as np

from beamhop.link import Channel, Radio
from beamhop.problem import Frame, Problem
from beamhop.queues import Queues
from beamhop.rates import SHANNON
from sim.algorithms import BUILT_IN, Recipe
from sim.results.tally import Tally
from sim.setup import Setup
from sim.simulation import Simulation
from sim.streams import stream

_warm: set[str] = set()


def warm_up(setup: Setup) -> None:
    """Once in a process. A user's algorithm is never called: it may keep state."""
    if not _warm:
        simulation = Simulation(
            dataclasses.replace(setup, recipes=(Recipe("full", {}, BUILT_IN["full"]),)), 0
        )
        Tally(simulation).advance(1)
        _warm.add("full")
    for recipe in setup.recipes:
        if recipe.is_built_in and repr(recipe) not in _warm:
            algorithm = recipe.make()
            getattr(algorithm, "warm_up", algorithm)(_toy_problem())
            _warm.add(repr(recipe))


def _toy_problem() -> Problem:
    radio = Radio(users=2, beams=2, subbands=1, slots=2, precoder="none", hertz_seconds=1, modes=SHANNON)
    channel, users, bits = Channel(np.eye(2) + 0.5j, np.full((2, 1), 2.0)), np.arange(2), np.full(2, 3.0)
    frame = Frame(np.eye(2), 2, 2, stream(0, "warm-up"), Queues(2, 1))
    return Problem(frame, radio.connect(users, bits, channel, channel), 90.0, users, bits, bits)
