"""Values that follow from a scenario's keys. They are never saved, so a saved scenario sweeps the same."""

import math

from beamhop.antenna.panels import Panels
from beamhop.antenna.pattern import Pattern
from beamhop.channel.budget import Budget
from beamhop.geometry.cells import hexagon_rings
from beamhop.power import PowerModel
from sim.scenario.schema import HotspotKeys, Scenario

_ROUNDING = 1e-9


def covered_km(scenario: Scenario) -> float:
    """Return the distance from the site to the outer edge of the beams."""
    return (hexagon_rings(scenario.beams.count) + 0.5) * scenario.beams.spacing_km


def radius_km(scenario: Scenario) -> float:
    """Return the radius within which users are dropped."""
    return scenario.users.radius_km or covered_km(scenario)


def spread_km(scenario: Scenario, spot: HotspotKeys) -> float:
    """Return a hotspot's standard deviation on each axis."""
    return scenario.users.spread_km if spot.spread_km is None else spot.spread_km


def max_lit(scenario: Scenario) -> int:
    """Return the most beams that one slot may illuminate."""
    return min(scenario.beams.max_lit or scenario.beams.count, scenario.beams.count)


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


def pattern(scenario: Scenario) -> Pattern:
    """Return the antenna pattern."""
    return Panels(scenario.antenna.elements)


def budget(scenario: Scenario) -> Budget:
    """Return the link budget."""
    link = scenario.link
    return Budget(
        frequency_ghz=link.frequency_ghz,
        subband_mhz=link.subband_mhz,
        subband_power_w=link.tx_power_w / (link.subbands if link.split_power else 1),
        antenna_gain_dbi=scenario.antenna.gain_dbi,
        terminal_gain_dbi=link.terminal_gain_dbi,
        temperature_k=link.temperature_k,
        noise_figure_db=link.noise_figure_db,
    )


def power_model(scenario: Scenario) -> PowerModel:
    """Return the model of the payload's power."""
    return PowerModel(
        **dict(scenario.power),
        tx_power_w=scenario.link.tx_power_w,
        phase_shifters=pattern(scenario).phase_shifters,
        slots=scenario.time.slots,
    )
