"""What must hold between the keys of a scenario, and which keys stand in place of others.

A saved scenario has every default filled in. So a key that is replaced counts as not given while it has its
default, and is refused with any other value. The antenna's gain is saved only where its default is meant.
"""

import math
from collections.abc import Iterator
from typing import Any

from beamhop.channel.atmosphere import BAND_GHZ
from beamhop.geometry.cells import hexagon_beams, hexagon_rings
from sim.scenario import derived, dotted
from sim.scenario.classes import broken_classes
from sim.scenario.keys import condition
from sim.scenario.schema import AntennaKeys, Scenario

_NEEDED = {
    "orbit": ("file", "satellites", "planes"),
    "antenna": ("diameter_m", "file"),
    "atmosphere": ("loss_db",),
    "traffic": ("file",),
}
# Within each table: a key, and those that it replaces.
_REPLACES = {
    ("orbit", "positions"): ("elevation_deg",),
    ("link", "eirp_density_dbw_mhz"): ("tx_power_w",),
    ("link", "g_over_t_db_k"): ("noise_figure_db", "temperature_k"),
    ("beams", "spacing_deg"): ("spacing_km",),
    ("beams", "file"): ("count", "spacing_km", "spacing_deg"),
    ("users", "per_beam"): ("count", "radius_km"),
}


def broken_rules(scenario: Scenario) -> Iterator[str]:
    """Yield each fault with the key, the value and the remedy."""
    for check in (_needed, clashes, _orbit, _time, broken_classes, _beams, _atmosphere):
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
    if orbit.kind == "fixed" and orbit.elevation_deg is None and orbit.positions is None:
        yield 'orbit.kind = "fixed" needs orbit.elevation_deg; add it, or orbit.positions in its place'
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
    if orbit.gso_exclusion_deg and orbit.serving == "site":
        yield (
            f"orbit.gso_exclusion_deg = {orbit.gso_exclusion_deg:g} is kept by each cell as it chooses its "
            'satellite; add orbit.serving = "cell"'
        )
    if orbit.gso_exclusion_deg and orbit.kind == "fixed" and not orbit.is_stated:
        yield (
            "orbit.gso_exclusion_deg needs the satellite's real place, which orbit.elevation_deg does not "
            "give; state it in orbit.positions, or choose another orbit.kind"
        )
    if orbit.start and not 1957 <= orbit.start.year <= 2100:
        yield f"orbit.start = {orbit.start:%Y-%m-%d} is out of range; use a date from 1957 to 2100"


def _time(scenario: Scenario) -> Iterator[str]:
    time = scenario.time
    if abs(time.cycle_ms * 1000 - time.cycle_us) > 1e-6:
        yield f"time.cycle_ms = {time.cycle_ms} is not in whole microseconds; use {time.cycle_us / 1000}"
    if time.guard_us >= (slot_us := derived.slot_us(scenario)):
        yield f"time.guard_us = {time.guard_us:g} takes the whole slot; keep it below {slot_us:g}"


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


def clashes(scenario: Scenario) -> Iterator[str]:
    """Yield a message for each key that is set beside the one that replaces it."""
    for name, new, old in _replaced(scenario):
        if not has_default(scenario, name, old):
            yield f"{name}.{new} replaces {name}.{old}; keep one of them"


def swept_in_vain(scenario: Scenario, swept: list[str]) -> Iterator[str]:
    """Yield a message for each swept key whose value would count as not given at this point."""
    for name, new, old in _replaced(scenario):
        if f"{name}.{old}" in swept:
            yield f"{name}.{new} replaces {name}.{old}; sweep that instead"


def gives_gain(scenario: Scenario) -> bool:
    """Return whether the antenna's gain was given, which only then replaces a round pattern's own."""
    return "gain_dbi" in scenario.antenna.model_fields_set


def forget_filled_gain(data: dict[str, Any]) -> None:
    """Remove the gain that saving filled in for panels, so that it is not forced on another pattern."""
    antenna = data.get("antenna")
    if not isinstance(antenna, dict) or "study.sweep.antenna.pattern" in dotted.flatten(data):
        return
    has_saved_panels = "elements" in antenna and antenna.get("pattern", "panels") == "panels"
    if has_saved_panels and antenna.get("gain_dbi") == AntennaKeys().gain_dbi:
        del antenna["gain_dbi"]


def has_default(scenario: Scenario, name: str, key: str) -> bool:
    """Return whether a key of this table has its default."""
    table = getattr(scenario, name)
    return bool(getattr(table, key) == type(table).model_fields[key].default)


def in_force(scenario: Scenario) -> dict[str, Any]:
    """Return all keys with their defaults filled in, but for those that count as not given."""
    data = scenario.model_dump(exclude_none=True)
    for name, _, old in _replaced(scenario):
        if has_default(scenario, name, old):
            data[name].pop(old, None)
    sweeps_pattern = scenario.study is not None and "antenna.pattern" in scenario.study.sweep
    if not gives_gain(scenario) and (sweeps_pattern or scenario.antenna.pattern != "panels"):
        del data["antenna"]["gain_dbi"]
    return data


def as_given(scenario: Scenario) -> dict[str, Any]:
    """Return all keys, such that a copy still knows whether the antenna's gain was given."""
    data = scenario.model_dump(exclude_none=True)
    if not gives_gain(scenario):
        del data["antenna"]["gain_dbi"]
    return data


def _replaced(scenario: Scenario) -> Iterator[tuple[str, str, str]]:
    """Yield the table, the key that is set, and a key that it replaces."""
    for (name, new), olds in _REPLACES.items():
        if getattr(getattr(scenario, name), new) is not None:
            yield from ((name, new, old) for old in olds)
