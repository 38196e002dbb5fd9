"""Values that follow from a scenario's keys. They are never saved, so a saved scenario sweeps the same."""

import math

from beamhop.channel.budget import Budget
from beamhop.geometry.cells import hexagon_rings
from beamhop.power import PowerModel
from sim.scenario.schema import HotspotKeys, Scenario

_ROUNDING = 1e-9


def covered_km(scenario: Scenario) -> float:
    """From the site to the outer edge of the beams."""
    return (hexagon_rings(scenario.beams.count) + 0.5) * scenario.beams.spacing_km


def radius_km(scenario: Scenario) -> float:
    return scenario.users.radius_km or covered_km(scenario)


def spread_km(scenario: Scenario, spot: HotspotKeys) -> float:
    return scenario.users.spread_km if spot.spread_km is None else spot.spread_km


def max_lit(scenario: Scenario) -> int:
    return min(scenario.beams.max_lit or scenario.beams.count, scenario.beams.count)


def cycles_to_cover(scenario: Scenario, span_ms: float) -> int:
    """Rounded up: the cycles that start within the span."""
    return math.ceil(span_ms / scenario.time.cycle_ms * (1 - 1e-14) - _ROUNDING)


def deadline_cycles(scenario: Scenario) -> int:
    return math.floor(
        (scenario.traffic.deadline_ms or scenario.time.cycle_ms) / scenario.time.cycle_ms + _ROUNDING
    )


def csi_delay_cycles(scenario: Scenario) -> int:
    return cycles_to_cover(scenario, scenario.link.csi_delay_ms)


def warmup_cycles(scenario: Scenario) -> int:
    return cycles_to_cover(scenario, 1000 * (scenario.time.warmup_s or 0))


def slot_us(scenario: Scenario) -> float:
    return scenario.time.cycle_us / scenario.time.slots


def budget(scenario: Scenario) -> Budget:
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
    return PowerModel(
        **dict(scenario.power),
        tx_power_w=scenario.link.tx_power_w,
        elements=math.prod(scenario.antenna.elements),
        slots=scenario.time.slots,
    )
