"""Values that follow from a scenario's keys. They are never saved, so a saved scenario sweeps the same."""

import math

from sim.scenario.schema import HotspotKeys, Scenario

_ROUNDING = 1e-9


def spread_km(scenario: Scenario, spot: HotspotKeys) -> float:
    """Return a hotspot's standard deviation on each axis."""
    return scenario.users.spread_km if spot.spread_km is None else spot.spread_km


def cycles_to_cover(scenario: Scenario, span_ms: float) -> int:
    """Return the number of cycles that start within the span."""
    return math.ceil(span_ms / scenario.time.cycle_ms * (1 - 1e-14) - _ROUNDING)


def deadline_cycles(scenario: Scenario) -> int:
    """Return the number of cycles in which a bit may be sent."""
    return math.floor(
        (scenario.traffic.deadline_ms or scenario.time.cycle_ms) / scenario.time.cycle_ms + _ROUNDING
    )


def csi_delay_cycles(scenario: Scenario) -> int:
    """Return the age of the known channel."""
    return cycles_to_cover(scenario, scenario.link.csi_delay_ms)


def warmup_cycles(scenario: Scenario) -> int:
    """Return the length of the warm-up."""
    return cycles_to_cover(scenario, 1000 * (scenario.time.warmup_s or 0))


def slot_us(scenario: Scenario) -> float:
    """Return the length of a slot."""
    return scenario.time.cycle_us / scenario.time.slots


def keeps_cells(scenario: Scenario) -> bool:
    """Return whether each user stays in the nearest cell."""
    return scenario.beams.association == "nearest" or scenario.orbit.serving == "cell"
