"""The points of a study: one scenario for each combination of the swept values."""

import copy
import dataclasses
import itertools
import math
from typing import Any, NamedTuple

from beamhop.errors import InputError
from sim.scenario import dotted
from sim.scenario.checking import checked, shown
from sim.scenario.rules import as_given, swept_in_vain
from sim.scenario.schema import Scenario

MOST_POINTS = 10_000
MOST_ROWS = 5_000_000


class Point(NamedTuple):
    """One combination of the swept values, and the scenario that it gives."""

    values: dict[str, Any]  # of the swept keys, as they were written
    scenario: Scenario  # has no study of its own


def points(scenario: Scenario) -> list[Point]:
    """Return the points of the sweep, with the last key changing fastest.

    A scenario that is no study is its own only point.
    """
    if scenario.study is None:
        return [Point({}, scenario)]
    sweep = scenario.study.sweep
    origin = scenario._origin
    _check_grid(sweep, origin.label)
    base = as_given(scenario)
    del base["study"]
    found = []
    for combination in itertools.product(*sweep.values()):
        values = dict(zip(sweep, combination, strict=True))
        data = copy.deepcopy(base)
        for key, value in values.items():
            dotted.put(data, key, copy.deepcopy(value))
        label = f"{origin.label}, at {describe(values)}" if values else origin.label
        point = checked(data, dataclasses.replace(origin, label=label))
        if fault := next(swept_in_vain(point, list(sweep)), None):
            raise InputError(f"{label}: {fault}")
        found.append(Point(values, point))
    rows = scenario.study.realisations * sum(len(point.scenario.scheduler.algorithms) for point in found)
    if rows > MOST_ROWS:
        raise InputError(
            f"{origin.label}: points × algorithms × study.realisations makes {rows:,} rows, and the limit is "
            f"{MOST_ROWS:,}; split the study"
        )
    return found


def describe(values: dict[str, Any]) -> str:
    """Return swept values as "key = value, key = value", for a message."""
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def _check_grid(sweep: dict[str, list[Any]], label: str) -> None:
    size = math.prod(map(len, sweep.values()))
    if size > MOST_POINTS:
        raise InputError(
            f"{label}: study.sweep has {size:,} points, and the limit is {MOST_POINTS:,}; split it"
        )
    for key, values in sweep.items():
        if key.partition(".")[0] in ("study", "results"):
            raise InputError(f"{label}: study.sweep cannot sweep {key}; set it in [{key.partition('.')[0]}]")
        if not values:
            raise InputError(f"{label}: study.sweep lists no value for {key}; add some, or remove the key")
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"{label}: study.sweep lists a value of {key} twice; list each once")
