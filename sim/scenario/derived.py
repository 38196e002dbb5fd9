"""Values that follow from a scenario's keys, the length of a run among them.

They are never saved, so a saved scenario sweeps the same.
"""

import math
from collections.abc import Iterator

from beamhop.errors import counted
from sim.scenario.classes import traffic_classes
from sim.scenario.schema import HotspotKeys, Scenario

_ROUNDING = 1e-9
MEASURED_DEADLINES = 20
_FEWEST_DEADLINES = 10  # bits that are sent in batches are miscounted by up to one deadline's worth


def spread_km(scenario: Scenario, spot: HotspotKeys) -> float:
    """Return a hotspot's standard deviation on each axis."""
    return scenario.users.spread_km if spot.spread_km is None else spot.spread_km


def cycles_to_cover(scenario: Scenario, span_ms: float) -> int:
    """Return the number of cycles that start within the span."""
    return math.ceil(span_ms / scenario.time.cycle_ms * (1 - 1e-14) - _ROUNDING)


def deadline_cycles(scenario: Scenario) -> int:
    """Return the number of cycles in which a bit of the most patient class may be sent."""
    return traffic_classes(scenario)[-1].deadline_cycles


def csi_delay_cycles(scenario: Scenario) -> int:
    """Return the age of the known channel."""
    return cycles_to_cover(scenario, scenario.link.csi_delay_ms)


def plan_cycles(scenario: Scenario) -> int:
    """Return the number of cycles for which an algorithm's pattern holds."""
    return max(cycles_to_cover(scenario, scenario.scheduler.replan_ms or 0), 1)


def has_date(scenario: Scenario) -> bool:
    """Return whether the run takes place on a real date."""
    return scenario.orbit.start is not None or scenario.orbit.kind == "elements"


def warmup_cycles(scenario: Scenario) -> int:
    """Return the length of the warm-up."""
    return cycles_to_cover(scenario, 1000 * (scenario.time.warmup_s or 0))


def slot_us(scenario: Scenario) -> float:
    """Return the length of a slot."""
    return scenario.time.cycle_us / scenario.time.slots


def keeps_cells(scenario: Scenario) -> bool:
    """Return whether each user stays in the nearest cell."""
    return scenario.beams.association == "nearest" or scenario.orbit.serving == "cell"


def memory_cycles(scenario: Scenario) -> int:
    """Return for how many cycles a run remembers its empty start: the deadline or the CSI delay."""
    deadline = deadline_cycles(scenario)
    return max(deadline if deadline > 1 else 0, csi_delay_cycles(scenario))


def settled(points: list[Scenario]) -> list[Scenario]:
    """Return the points of a sweep, with a warm-up and a duration for those that are left to us.

    Those are the ones with a `fixed` orbit and no duration. All get the longest that any of them needs.
    """
    needy = [
        point
        for point in points
        if _is_open_ended(point) and (memory_cycles(point) or plan_cycles(point) > 1)
    ]
    if not needy:
        return points
    warmup_s = max(2 * memory_cycles(point) * point.time.cycle_s for point in needy)
    duration_s = max(
        MEASURED_DEADLINES * max(deadline_cycles(point), plan_cycles(point)) * point.time.cycle_s
        for point in needy
    )
    return [_timed(point, warmup_s, duration_s) if _is_open_ended(point) else point for point in points]


def too_short(scenario: Scenario, cycles: int) -> Iterator[str]:
    """Yield a warning if a run of so many cycles would mostly show its empty start."""
    memory = memory_cycles(scenario)
    deadline = deadline_cycles(scenario)
    patient = traffic_classes(scenario)[-1]
    cold = warmup_cycles(scenario) < memory and cycles < MEASURED_DEADLINES * memory
    if cold or (deadline > 1 and cycles < _FEWEST_DEADLINES * deadline):
        cause = (
            f"{patient.key('deadline_ms')} = {patient.deadline_ms:g}, so much that waits never falls due"
            if deadline == memory and deadline > 1
            else f"link.csi_delay_ms = {scenario.link.csi_delay_ms:g}, so the CSI is fresher than that"
        )
        cycle_s = scenario.time.cycle_s
        yield (
            f"a run of {counted(cycles, 'cycle')} is too short for {cause}, and the results flatter; set "
            f"time.warmup_s = {2 * memory * cycle_s:g} and time.duration_s = "
            f"{max(MEASURED_DEADLINES * deadline, cycles) * cycle_s:g} or more"
        )


def _is_open_ended(scenario: Scenario) -> bool:
    return scenario.orbit.kind == "fixed" and scenario.time.duration_s is None


def _timed(scenario: Scenario, warmup_s: float, duration_s: float) -> Scenario:
    given_s = scenario.time.warmup_s
    lengths = {
        "warmup_s": round(warmup_s, 6) if given_s is None else given_s,
        "duration_s": round(duration_s, 6),
    }
    return scenario.model_copy(update={"time": scenario.time.model_copy(update=lengths)})
