"""What must hold between the keys of a scenario."""

import math
from collections.abc import Iterator

from beamhop.channel.atmosphere import BAND_GHZ
from beamhop.geometry.cells import hexagon_beams, hexagon_rings
from sim.scenario import derived
from sim.scenario.keys import condition
from sim.scenario.replaced import clashes
from sim.scenario.schema import Scenario

_NEEDED = {
    "orbit": ("elevation_deg", "file", "satellites", "planes"),
    "antenna": ("diameter_m", "file"),
    "atmosphere": ("loss_db",),
    "traffic": ("file",),
}


def broken_rules(scenario: Scenario) -> Iterator[str]:
    """Yield each fault with the key, the value and the remedy."""
    for check in (_needed, clashes, _orbit, _time, _beams, _atmosphere):
        yield from check(scenario)


def _needed(scenario: Scenario) -> Iterator[str]:
    for name, keys in _NEEDED.items():
        table = getattr(scenario, name)
        for key in keys:
            only = condition(type(table).model_fields[key])
            if only and getattr(table, only[0]) in only[1] and getattr(table, key) is None:
                yield f'{name}.{only[0]} = "{getattr(table, only[0])}" needs {name}.{key}; add it'


def _orbit(scenario: Scenario) -> Iterator[str]:
    orbit = scenario.orbit
    if orbit.kind == "circular" and orbit.max_elevation_deg <= orbit.min_elevation_deg:
        yield (
            f"orbit.max_elevation_deg = {orbit.max_elevation_deg:g} is not above orbit.min_elevation_deg = "
            f"{orbit.min_elevation_deg:g}, so there is no pass; raise the one or lower the other"
        )
    if orbit.kind == "walker" and orbit.satellites and orbit.planes:
        if orbit.satellites % orbit.planes:
            yield (
                f"orbit.satellites = {orbit.satellites} do not divide into orbit.planes = {orbit.planes}; "
                f"use a multiple, such as {math.ceil(orbit.satellites / orbit.planes) * orbit.planes}"
            )
        if orbit.phasing >= orbit.planes:
            yield f"orbit.phasing = {orbit.phasing} is not below orbit.planes; use 0 to {orbit.planes - 1}"
    if orbit.serving == "site" and orbit.handover not in ("longest", "highest"):
        yield f'orbit.handover = "{orbit.handover}" gives cells to satellites; add orbit.serving = "cell"'
    if orbit.start and not 1957 <= orbit.start.year <= 2100:
        yield f"orbit.start = {orbit.start:%Y-%m-%d} is out of range; use a date from 1957 to 2100"


def _time(scenario: Scenario) -> Iterator[str]:
    time, deadline_ms = scenario.time, scenario.traffic.deadline_ms
    if abs(time.cycle_ms * 1000 - time.cycle_us) > 1e-6:
        yield f"time.cycle_ms = {time.cycle_ms} is not in whole microseconds; use {time.cycle_us / 1000}"
    if time.guard_us >= (slot_us := derived.slot_us(scenario)):
        yield f"time.guard_us = {time.guard_us:g} takes the whole slot; keep it below {slot_us:g}"
    if deadline_ms is not None and deadline_ms < time.cycle_ms:
        yield (
            f"traffic.deadline_ms = {deadline_ms:g} is shorter than a cycle, so no bit could arrive in time; "
            f"use at least time.cycle_ms = {time.cycle_ms:g}"
        )


def _beams(scenario: Scenario) -> Iterator[str]:
    count = scenario.beams.count
    rings = hexagon_rings(count)
    if (fewer := hexagon_beams(rings)) != count:
        yield f"beams.count = {count} is not a full hexagon; use {fewer} or {hexagon_beams(rings + 1)}"


def _atmosphere(scenario: Scenario) -> Iterator[str]:
    frequency_ghz, (low_ghz, high_ghz) = scenario.link.frequency_ghz, BAND_GHZ
    if scenario.atmosphere.model != "fixed" and not low_ghz <= frequency_ghz <= high_ghz:
        yield (
            f"link.frequency_ghz = {frequency_ghz:g} is outside the {low_ghz} to {high_ghz} GHz of the ITU-R "
            'models; stay within it, or set atmosphere.model = "fixed" with atmosphere.loss_db'
        )
