"""What a worker does: run some realisations of one point. It needs none of the scenario's files."""

import dataclasses
import math
import pickle
import sys
import sysconfig
import time
from typing import NamedTuple

import cloudpickle
import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from sim.failures import explain
from sim.results.tally import Tally
from sim.setup import Setup
from sim.simulation import Simulation
from sim.streams import realisation_seed
from sim.warm_up import warm_up

FIGURES = (
    *("active_beams", "capacity_mbps", "power_w", "energy_j", "saving_vs_full", "outage", "delivered_mbps"),
    *("mean_delay_ms", "handovers", "decision_us", "handovers_per_hour", "offered_mbps", "p95_delay_ms"),
    *("p99_delay_ms", "mean_queue_bits", "jain_fairness", "bits_per_joule", "max_revisit_ms"),
)
BOUNDS = ("proven", "outage_bound", "power_bound_w", "outage_gap", "power_gap_w")  # when `optimal` runs
_LOG_CYCLES = 200


class Parcel(NamedTuple):
    """A setup on its way. The algorithms are unpacked anew for each realisation, so no state carries over."""

    setup: bytes
    recipes: bytes


class Batch(NamedTuple):
    realisations: list[int]  # those that finished
    values: Floats  # (realisation, algorithm, FIGURES + BOUNDS)
    failures: dict[int, str]
    took_s: float


def pack(setup: Setup) -> Parcel:
    for recipe in setup.recipes:
        module = sys.modules.get(getattr(getattr(recipe.source, "func", recipe.source), "__module__", ""))
        path = getattr(module, "__file__", None) or ""
        installed = path.startswith((sysconfig.get_path("purelib"), sysconfig.get_path("stdlib")))
        if module and path and not installed and module.__name__.partition(".")[0] not in ("sim", "beamhop"):
            cloudpickle.register_pickle_by_value(module)  # a worker cannot import the user's own module
    try:
        recipes = cloudpickle.dumps(setup.recipes)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"an algorithm cannot be sent to the workers ({error}); give it as FILE.py:name"
        ) from None
    return Parcel(pickle.dumps(dataclasses.replace(setup, recipes=())), recipes)


def work(parcel: Parcel, realisations: list[int]) -> Batch:
    bare = pickle.loads(parcel.setup)
    warm_up(dataclasses.replace(bare, recipes=pickle.loads(parcel.recipes)))
    started_s, rows, failures = time.monotonic(), {}, {}
    for realisation in realisations:
        setup = dataclasses.replace(bare, recipes=pickle.loads(parcel.recipes))
        try:
            rows[realisation] = _realise(setup, realisation_seed(setup.scenario.seed, realisation))
        except Exception as error:
            failures[realisation] = explain(error)
    return Batch(list(rows), np.array(list(rows.values())), failures, time.monotonic() - started_s)


def probe(parcel: Parcel) -> None:
    """Fail now if this worker cannot load the algorithms."""
    for recipe in pickle.loads(parcel.recipes):
        recipe.target()


def _realise(setup: Setup, seed: int) -> list[list[float]]:
    tally = Tally(Simulation(setup, seed, for_study=True))
    while not tally.simulation.done:
        tally.advance(_LOG_CYCLES)
    shared = {"handovers": tally.handovers, "handovers_per_hour": tally.handovers * 3600 / tally.simulated_s}
    rows = []
    for figures in tally.figures().values():
        figures.update(shared, power_w=figures["mean_power_w"])
        if "proven" in figures:
            figures["proven"] = figures["proven"] == 1
        rows.append([figures.get(name, math.nan) for name in FIGURES + BOUNDS])
    return rows
