"""What a worker does: run some realisations of one point. It needs none of the scenario's files."""

import contextlib
import dataclasses
import functools
import gc
import pickle
import site
import sys
import sysconfig
import time
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError
from sim.assembly.plugins import PluginSpec
from sim.assembly.setup import Setup
from sim.engine.simulation import Simulation, preload
from sim.failures import explain
from sim.results.metrics import METRICS
from sim.results.run_metrics import RunMetrics
from sim.results.traffic import CLASS_METRICS
from sim.streams import realisation_seed

_LOG_CYCLES = 200
_NO_PLUGINS: dict[str, Any] = {
    "algorithms": (),
    "precoder": None,
    "handover": None,
    "allocation": None,
    "metrics": (),
}
_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())


class Task(NamedTuple):
    """A setup on its way. Each realisation unpacks the plug-ins anew, so an object starts as it was."""

    setup: bytes
    plugins: bytes  # the setup's algorithms, and all other code of the user's own


class Curves(NamedTuple):
    """What a study keeps of one realisation only in sums."""

    evolution: Floats  # `Evolution.values`; empty unless the satellite moves
    bits_by_delay: Floats  # (algorithm, class, delay)


class Batch(NamedTuple):
    """What a worker sends back."""

    realisations: list[int]  # those that finished
    values: Floats  # (realisation, algorithm, metric)
    curves: list[Curves]  # of each realisation
    failures: dict[int, str]
    took_s: float


def measured(setup: Setup) -> list[str]:
    """Return the names of the values that a realisation sends back for each algorithm."""
    classes = setup.classes if len(setup.classes) > 1 else []
    by_class = [f"{own}.{name}" for own in classes for name in CLASS_METRICS]
    return [*METRICS, *(spec.name for spec in setup.metrics), *by_class]


def pack(setup: Setup) -> Task:
    """Return a setup in the form that travels to a worker."""
    try:
        with _by_value({module for spec in setup.plugins if (module := _own_module(spec))}):
            plugins = cloudpickle.dumps({name: getattr(setup, name) for name in _NO_PLUGINS})
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"an algorithm or another function cannot be sent to the workers ({error}); "
            "give it as FILE.py:name"
        ) from None
    return Task(pickle.dumps(dataclasses.replace(setup, **_NO_PLUGINS)), plugins)


def work(task: Task, realisations: list[int]) -> Batch:
    """Run these realisations. One that fails is listed, and the others go on."""
    bare = pickle.loads(task.setup)
    preload(_with_plugins(bare, task))
    _freeze_libraries()
    started_s = time.monotonic()
    rows = {}
    failures = {}
    curves = []
    for realisation in realisations:
        setup = _with_plugins(bare, task)
        try:
            rows[realisation], own = _realise(setup, realisation_seed(setup.scenario.seed, realisation))
        except Exception as error:
            failures[realisation] = explain(error)
        else:
            curves.append(own)
    values = np.array(list(rows.values()))
    return Batch(list(rows), values, curves, failures, time.monotonic() - started_s)


def probe(task: Task) -> None:
    """Fail now if this worker cannot load the plug-ins."""
    for spec in _with_plugins(pickle.loads(task.setup), task).plugins:
        spec.target()


def _with_plugins(bare: Setup, task: Task) -> Setup:
    return dataclasses.replace(bare, **pickle.loads(task.plugins))


@functools.cache
def _freeze_libraries() -> None:
    """A full collection of their objects takes 50 ms, and would count as some decision's time."""
    gc.collect()
    gc.freeze()


def _own_module(spec: PluginSpec) -> ModuleType | None:
    """The module of a plug-in, if it is the user's own, which a worker cannot import."""
    name = getattr(getattr(spec.source, "func", spec.source), "__module__", None) or ""
    path = getattr(sys.modules.get(name), "__file__", None)
    ours = name.partition(".")[0] in ("sim", "beamhop")
    return sys.modules[name] if path and not ours and not path.startswith(_INSTALLED) else None


@contextlib.contextmanager
def _by_value(modules: set[ModuleType]) -> Iterator[None]:
    """The registry is global, and the caller may use cloudpickle too."""
    with contextlib.ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _realise(setup: Setup, seed: int) -> tuple[Floats, Curves]:
    """Return one realisation's metrics as (algorithm, one of `measured`), and its curves."""
    run_metrics = RunMetrics(Simulation(setup, seed, for_study=True))
    while not run_metrics.simulation.done:
        run_metrics.advance(_LOG_CYCLES)
    values = run_metrics.values()
    values["proven"] = np.floor(values["proven"])  # whether all cycles were
    table = np.array([*(values[name] for name in METRICS), *run_metrics.own_values().values()]).T
    if len(setup.classes) > 1:
        table = np.hstack([table, run_metrics.class_values().reshape(len(table), -1)])
    evolution = run_metrics.evolution.values() if run_metrics.evolution else np.empty(0)
    return table, Curves(evolution, run_metrics.bits_by_delay())
