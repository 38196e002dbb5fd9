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
from sim.scenario.size import size_of

MOST_POINTS = 10_000
MOST_ROWS = 5_000_000
_USUAL_TRIALS = 15  # the values that sizing tries, which count toward both limits


class Point(NamedTuple):
    """One combination of the swept values, and the scenario that it gives."""

    values: dict[str, Any]  # of the swept keys, as they were written
    scenario: Scenario  # has no study of its own


def points(scenario: Scenario) -> list[Point]:
    """Return the points of the sweep, with the last key changing fastest.

    A scenario that is no study is its own only point. A key that is sized comes last, with its range's ends.
    """
    if scenario.study is None:
        return [Point({}, scenario)]
    sweep = scenario.study.sweep
    origin = scenario._origin
    size = size_of(scenario)
    _check_grid(sweep, origin.label, MOST_POINTS // (_USUAL_TRIALS if size else 1))
    if size:
        sweep = sweep | {size.key: [size.low, size.high]}
    note = ", an end of study.size.between" if size else ""
    found = [
        point_at(scenario, dict(zip(sweep, combination, strict=True)), note)
        for combination in itertools.product(*sweep.values())
    ]
    rows = scenario.study.realisations * sum(len(point.scenario.scheduler.algorithms) for point in found)
    if size:
        rows = rows // 2 * _USUAL_TRIALS
    if rows > MOST_ROWS:
        raise InputError(
            f"{origin.label}: points × algorithms × study.realisations makes {rows:,} rows, and the limit is "
            f"{MOST_ROWS:,}; split the study"
        )
    return found


def point_at(scenario: Scenario, values: dict[str, Any], note: str = "") -> Point:
    """Return the point of a study that has these values. The note follows them in its messages."""
    origin = scenario._origin
    data = as_given(scenario.model_copy(update={"study": None}))
    for key, value in values.items():
        dotted.put(data, key, copy.deepcopy(value))
    label = f"{origin.label}, at {describe(values)}{note}" if values else origin.label
    point = checked(data, dataclasses.replace(origin, label=label))
    if fault := next(swept_in_vain(point, list(values)), None):
        raise InputError(f"{label}: {fault}")
    return Point(values, point)


def describe(values: dict[str, Any]) -> str:
    """Return swept values as "key = value, key = value", for a message."""
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def _check_grid(sweep: dict[str, list[Any]], label: str, most_points: int) -> None:
    size = math.prod(map(len, sweep.values()))
    if size > most_points:
        raise InputError(
            f"{label}: study.sweep has {size:,} points, and the limit is {most_points:,}; split it"
        )
    for key, values in sweep.items():
        if key.partition(".")[0] in ("study", "results"):
            raise InputError(f"{label}: study.sweep cannot sweep {key}; set it in [{key.partition('.')[0]}]")
        if not values:
            raise InputError(f"{label}: study.sweep lists no value for {key}; add some, or remove the key")
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"{label}: study.sweep lists a value of {key} twice; list each once")
