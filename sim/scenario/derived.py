"""Values that follow from a scenario's keys. They are never saved, so a saved scenario sweeps the same."""

import math

from sim.scenario import payload
from sim.scenario.schema import HotspotKeys, Scenario

_ROUNDING = 1e-9
_FEW_BEAMS = 61


def radius_km(scenario: Scenario) -> float:
    """Return the radius within which users are dropped."""
    return scenario.users.radius_km or payload.cells(scenario).covered_km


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


def is_sparse(scenario: Scenario) -> bool:
    """Return whether the link pairs only the illuminated beams and their users, which is quicker for many.

    A precoder needs the phases too. So does a handover that refreshes one cell's part of an old channel.
    """
    patches_csi = scenario.orbit.serving == "cell" and csi_delay_cycles(scenario) > 0
    return scenario.link.precoder == "none" and payload.beam_count(scenario) > _FEW_BEAMS and not patches_csi
