"""What the values that were tried say about the targets of [study.size]."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from sim.results import metrics
from sim.results.own_metrics import own_metrics
from sim.results.traffic import CLASS_METRICS
from sim.scenario.checking import refuse, suggestion
from sim.scenario.schema import Scenario
from sim.scenario.size import Size, size_of

if TYPE_CHECKING:  # it brings the compiler, which a report does without
    from sim.assembly.setup import Setup

Row = Mapping[Any, Any]  # of study.csv
ANSWER_COLUMNS = ("value", "safe_value", "status")
OPTIMALS_METRICS = metrics.in_scope("bound", "gap")
_MOST_GROWTH = 0.05  # of the queues, against the offered bits


class Verdict(NamedTuple):
    """The outcome of one algorithm's search at one point of the sweep, as far as it has come."""

    status: Literal["found", "nowhere", "everywhere", "irregular"]
    best: Row | None  # the last that holds before the first failure
    safe: Row | None  # the last up to there at which the intervals hold too
    failed: Row | None  # the first failure
    hardest: Row | None  # the last that holds at all


def judge(size: Size, tried: Iterable[Row]) -> Verdict:
    """Return the verdict on some rows, which are taken from the easiest value to the hardest."""
    rows = sorted(tried, key=lambda row: row[size.key], reverse=not size.seeks_most)
    holds = [not any(faults(size, row)) for row in rows]
    kept = [*holds, False].index(False)
    best = rows[kept - 1] if kept else None
    safe = next((row for row in reversed(rows[:kept]) if _is_safe(size, row)), None)
    hardest = next((row for row, is_kept in zip(rows[::-1], holds[::-1], strict=True) if is_kept), None)
    if all(holds):
        return Verdict("everywhere", best, safe, None, hardest)
    if any(holds[kept:]):
        return Verdict("irregular", best, safe, rows[kept], hardest)
    return Verdict("found" if kept else "nowhere", best, safe, rows[kept], hardest)


def faults(size: Size, row: Row) -> Iterator[str]:
    """Yield in words each reason why a value fails."""
    for target in size.targets:
        mean = row[target.metric]
        if not target.is_kept(mean):
            yield f"{target.metric} " + ("has no value" if math.isnan(mean) else f"is {mean:.5g}")
    if hoards(row):
        yield f"the queues grow by {100 * _growth(row):.1f} % of the offered bits"


def hoards(row: Row) -> bool:
    """Return whether so many bits were only queued that the loss and the delay flatter."""
    return _growth(row) > _MOST_GROWTH


def _growth(row: Row) -> float:
    queued_mbps = row["offered_mbps"] - row["delivered_mbps"] - row["dropped_mbps"]
    return float(queued_mbps / row["offered_mbps"]) if row["offered_mbps"] else 0.0


def _is_safe(size: Size, row: Row) -> bool:
    return all(target.is_kept(row[target.metric], row[f"{target.metric}_ci95"]) for target in size.targets)


def check_targets(scenario: Scenario, setups: list["Setup"]) -> None:
    """Raise an InputError if a target of [study.size] names a metric that some point does not have."""
    if size := size_of(scenario):
        own = list(own_metrics(scenario))
        taken = [
            f'results.metrics cannot name a column {name!r} of sizing.csv; label it, as in "... as mine"'
            for name in own
            if name in ANSWER_COLUMNS
        ]
        refuse(taken, scenario._origin)
        for setup in setups:
            refuse(list(_unknown_metrics(size, setup, own)), scenario._origin)
            refuse(list(_without_bits(size, setup)), setup.scenario._origin)


def _without_bits(size: Size, setup: "Setup") -> Iterator[str]:
    """With no traffic a loss or a delay is NaN, so the easiest value would fail and hide the answer."""
    if setup.users.mean_mbps.any():
        return
    for target in size.targets:
        metric = metrics.METRICS.get(target.metric.rpartition(".")[2])
        if metric and (metric.of_run or "delivered_mbps" in metric.pooled_by):
            yield f"there is no traffic, so {target.metric} has no value; start the range above 0"


def _unknown_metrics(size: Size, setup: "Setup", own: list[str]) -> Iterator[str]:
    known = [*metrics.METRICS, *own]
    for target in size.targets:
        traffic_class, dot, name = target.metric.rpartition(".")
        has = f"study.size.keep has {target.metric}"
        if dot and traffic_class not in setup.classes:
            yield f"{has}, but {traffic_class} is no class; {suggestion(traffic_class, setup.classes)}"
        elif dot and name not in CLASS_METRICS:
            yield f"{has}, but {name} is no metric of a class; {suggestion(name, CLASS_METRICS)}"
        elif name not in known:
            yield f"{has}, which is no metric; {suggestion(name, known)}"
        elif name in OPTIMALS_METRICS and not any(spec.certifies for spec in setup.algorithms):
            yield f"{has}, which only a run with optimal has; add that to scheduler.algorithms"
