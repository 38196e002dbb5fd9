"""What [study.size] asks: the key that is searched, the values that it can take, and the targets."""

import heapq
import math
import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from beamhop.errors import InputError
from beamhop.geometry.cells import hexagon_beams, hexagon_rings
from sim.scenario import dotted
from sim.scenario.checking import shown, tables
from sim.scenario.options import entry_name, split_label
from sim.scenario.schema import Scenario, SizeKeys

FIRST_VALUES = 7  # with eight halvings after them, 15 values settle a range of 1,000
_OF_VALUE = 0.01  # the precision of an answer that is no whole number
_OF_RANGE = 0.001  # likewise, if that is more
_FEWEST_ROUND_VALUES = 50  # between two values of a real key
_RINGS = "beams.count"
_TARGET = re.compile(r"\s*([\w.-]+)\s*(<=|>=)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*")
_TABLES = dict(tables())


class Target(NamedTuple):
    """A limit on the mean of a metric."""

    metric: str
    is_upper: bool
    limit: float

    def __str__(self) -> str:
        return f"{self.metric} {'<=' if self.is_upper else '>='} {self.limit:.10g}"

    def is_kept(self, mean: float, half_width: float = 0) -> bool:
        """Return whether the unfavourable end of an interval is within the limit. NaN is not."""
        return mean + half_width <= self.limit if self.is_upper else mean - half_width >= self.limit


class Size(NamedTuple):
    """The question of a study that sizes."""

    key: str
    seeks_most: bool
    low: float
    high: float
    is_whole: bool
    targets: tuple[Target, ...]

    @property
    def most_values(self) -> int:
        """The number of values that a search tries at most, if the scenario is valid at all of them."""
        steps = self.steps(self.low, self.high) if self.is_whole else 1 / _OF_RANGE
        return min(FIRST_VALUES + halvings(steps / (FIRST_VALUES - 1)), int(steps) + 1)

    def between(self, low: float, high: float, share: float = 0.5) -> Iterator[float]:
        """Yield the round values strictly between two, from the nearest to this share of the way."""
        if self.key == _RINGS:
            rings = _outward(hexagon_rings(int(low)), hexagon_rings(int(high)), share)
            return map(hexagon_beams, rings)
        if self.is_whole:
            return _outward(int(low), int(high), share)
        decimals = -math.floor(math.log10((high - low) / _FEWEST_ROUND_VALUES))
        steps = _outward(round(low * 10.0**decimals), round(high * 10.0**decimals), share)
        return (round(step / 10.0**decimals, decimals) for step in steps)

    def steps(self, holding: float, failing: float) -> float:
        """Return how many times two values are further apart than the answer's precision."""
        if self.key == _RINGS:
            return abs(hexagon_rings(int(holding)) - hexagon_rings(int(failing)))
        precision = max(_OF_VALUE * abs(holding), _OF_RANGE * (self.high - self.low))
        return abs(holding - failing) / (1 if self.is_whole else precision)


def halvings(steps: float) -> int:
    """Return how often so many steps must be halved until one is left."""
    return math.ceil(math.log2(max(steps, 1)))


def _outward(low: int, high: int, share: float) -> Iterator[int]:
    aim = low + share * (high - low)
    below = range(math.floor(aim), low, -1)
    above = range(math.floor(aim) + 1, high)
    return heapq.merge(below, above, key=lambda step: abs(step - aim))


def size_of(scenario: Scenario) -> Size | None:
    """Return what a study sizes, or None if it does not. Raise an InputError if that cannot be searched."""
    if scenario.study is None or scenario.study.size is None:
        return None
    keys = scenario.study.size
    try:
        key = _key(scenario, keys)
        is_whole = _is_whole(scenario, key, keys.between or ())
        low, high = _ends(key, keys.between, is_whole)
        return Size(key, keys.most is not None, low, high, is_whole, _targets(keys.keep))
    except InputError as error:
        raise InputError(f"{scenario._origin.label}: {error}") from None


def _key(scenario: Scenario, keys: SizeKeys) -> str:
    key = keys.most or keys.least
    if not key or None not in (keys.most, keys.least):
        raise InputError('study.size searches one key; give either most or least, as in most = "users.count"')
    if key.partition(".")[0] in ("seed", "study", "results"):
        raise InputError(f"study.size cannot search {key}; name a key of the system, such as users.count")
    if scenario.study and key in scenario.study.sweep:
        raise InputError(
            f"study.size searches {key}, and study.sweep lists it too; leave it out of the sweep"
        )
    return key


def _is_whole(scenario: Scenario, key: str, between: tuple[float, ...]) -> bool:
    """Return whether a key takes whole numbers only. An option of one's own goes by how it is written."""
    if field := _field(scenario, key):
        kinds = _kinds(field.annotation)
    else:
        given = dotted.flatten(scenario.model_dump(exclude_none=True)).get(key, 0)
        kinds = {type(value) for value in (given, *between)}
    if not kinds <= {int, float}:
        raise InputError(
            f"study.size cannot search {key}, which is not a number on a scale; name a key such as "
            "users.count, and list the choices of this one in study.sweep"
        )
    return kinds == {int}


def _field(scenario: Scenario, key: str) -> FieldInfo | None:
    table, _, word = key.rpartition(".")
    if table.startswith("traffic.classes."):
        table = "traffic.classes"
    for entry in scenario.scheduler.algorithms:  # the options under a label are those of its algorithm
        if table == f"scheduler.{entry_name(entry)}":
            table = f"scheduler.{split_label(entry)[0]}"
            break
    return _TABLES[table].model_fields.get(word) if table in _TABLES else None


def _kinds(annotation: Any) -> set[Any]:
    """Return the types that a key can have when it is set."""
    parts = get_args(annotation)
    if get_origin(annotation) is Annotated:
        return _kinds(parts[0])
    if type(None) in parts:
        return set().union(*(_kinds(part) for part in parts if part is not type(None)))
    return {annotation}


def _ends(key: str, between: tuple[float, float] | None, is_whole: bool) -> tuple[float, float]:
    if between is None:
        raise InputError(f"study.size needs the range of {key}; add it, as in between = [10, 1000]")
    low, high = between
    given = f"study.size.between = {shown(between)}"
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-9):
        raise InputError(f"{given} is an empty range; give the lower end first, and then a higher one")
    if key == _RINGS and low >= 1:
        fewest = hexagon_rings(math.ceil(low))
        fewest += hexagon_beams(fewest) < low
        low, high = hexagon_beams(fewest), hexagon_beams(hexagon_rings(int(high)))
        if low >= high:
            wider = [hexagon_beams(fewest), hexagon_beams(fewest + 1)]
            raise InputError(f"{given} has fewer than two full hexagons of beams; use one such as {wider}")
    if is_whole and (low % 1 or high % 1):
        raise InputError(f"{given} should be whole numbers, as {key} is; round them")
    return (int(low), int(high)) if is_whole else (float(low), float(high))


def _targets(keep: tuple[str, ...]) -> tuple[Target, ...]:
    if not keep:
        raise InputError('study.size has no target; add one, as in keep = ["loss_ratio <= 0.01"]')
    targets = []
    for text in keep:
        parts = _TARGET.fullmatch(text)
        if parts is None:
            raise InputError(
                f"study.size.keep has {shown(text)}, which cannot be read; write a metric, <= or >=, and a "
                'number without a unit, as in "loss_ratio <= 0.01" for 1 %'
            )
        targets.append(Target(parts[1], parts[2] == "<=", float(parts[3])))
    return tuple(targets)
