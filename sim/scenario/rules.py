"""What must hold between the keys of a scenario."""

import math
from collections.abc import Iterator

from beamhop.antenna.bessel import Bessel
from beamhop.channel.atmosphere import BAND_GHZ
from beamhop.geometry.lattice import hexagon_beams, hexagon_rings
from sim.inputs.pattern import RELATIVE_PEAK_DB
from sim.inputs.users import MAX_USERS
from sim.scenario import derived, payload
from sim.scenario.keys import condition
from sim.scenario.replaced import clashes, takes_pattern_gain
from sim.scenario.schema import Scenario

_NEEDED = {
    "orbit": ("elevation_deg", "file", "satellites", "planes"),
    "antenna": ("diameter_m", "file"),
    "atmosphere": ("loss_db",),
    "traffic": ("file",),
}
_HIGHEST_GAIN_DBI = 92
_BEAM_POWER_W = (1e-9, 1e6)


def broken_rules(scenario: Scenario) -> Iterator[str]:
    """Yield each fault with the key, the value and the remedy. A stage relies on those before it."""
    stages = ((_needed, clashes, _orbit, _time, _beams, _atmosphere), (_antenna, _users), (_beam_power,))
    for checks in stages:
        if faults := [fault for check in checks for fault in check(scenario)]:
            yield from faults
            return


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


def _antenna(scenario: Scenario) -> Iterator[str]:
    antenna = scenario.antenna
    pattern = payload.pattern(scenario)
    gain_dbi = payload.gain_dbi(scenario)
    if isinstance(pattern, Bessel):
        aperture = f"antenna.diameter_m = {pattern.diameter_m:g} at {scenario.link.frequency_ghz:g} GHz"
        if pattern.highest_gain_dbi > _HIGHEST_GAIN_DBI:
            yield f"{aperture} would have {pattern.gain_dbi:.0f} dBi; give the diameter in metres"
        elif gain_dbi > pattern.highest_gain_dbi:
            needed_m = pattern.diameter_m * 10 ** ((gain_dbi - pattern.gain_dbi) / 20)
            yield (
                f"antenna.gain_dbi = {gain_dbi:g} is more than the {pattern.highest_gain_dbi:.1f} dBi that "
                f"{aperture} can have; leave it out for {pattern.gain_dbi:.1f} dBi, or use a diameter of "
                f"about {needed_m:.3g} m"
            )
    if antenna.pattern == "table" and takes_pattern_gain(scenario) and gain_dbi <= RELATIVE_PEAK_DB:
        yield (
            f"{antenna.file} peaks at {gain_dbi:g} dB, so its gains seem to be relative; "
            "give the gain on boresight as antenna.gain_dbi"
        )


def _beam_power(scenario: Scenario) -> Iterator[str]:
    power_w = payload.tx_power_w(scenario)
    if not _BEAM_POWER_W[0] <= power_w <= _BEAM_POWER_W[1]:
        yield (
            f"link.eirp_density_dbw_mhz = {scenario.link.eirp_density_dbw_mhz:g} takes {power_w:.3g} W for "
            f"each beam at {payload.gain_dbi(scenario):.1f} dBi; give it in dBW/MHz, and check the gain"
        )


def _atmosphere(scenario: Scenario) -> Iterator[str]:
    frequency_ghz, (low_ghz, high_ghz) = scenario.link.frequency_ghz, BAND_GHZ
    if scenario.atmosphere.model != "fixed" and not low_ghz <= frequency_ghz <= high_ghz:
        yield (
            f"link.frequency_ghz = {frequency_ghz:g} is outside the {low_ghz} to {high_ghz} GHz of the ITU-R "
            'models; stay within it, or set atmosphere.model = "fixed" with atmosphere.loss_db'
        )


def _users(scenario: Scenario) -> Iterator[str]:
    users, radius_km = scenario.users, derived.radius_km(scenario)
    sources = [f"users.{key}" for key in ("per_beam", "file", "places", "hotspots") if getattr(users, key)]
    if len(sources) > 1:
        yield f"{' and '.join(sources)} each say where the users are; keep one"
    if users.per_beam and (count := users.per_beam * payload.beam_count(scenario)) > MAX_USERS:
        yield (
            f"users.per_beam = {users.per_beam} makes {count:,} users, and the limit is {MAX_USERS:,}; "
            f"use at most {MAX_USERS // payload.beam_count(scenario)}"
        )
    if users.weight_column and not users.places:
        yield "users.weight_column needs users.places; add it"
    spreads_km = [users.spread_km] if users.places else []
    for spot in users.hotspots or ():
        spreads_km.append(derived.spread_km(scenario, spot))
        if math.hypot(spot.east_km, spot.north_km) > radius_km:
            yield (
                f"users.hotspots has one at ({spot.east_km:g}, {spot.north_km:g}) km, beyond the radius of "
                f"{radius_km:g} km; move it, or raise users.radius_km"
            )
    if max(spreads_km, default=0) > radius_km:
        yield f"users.spread_km = {max(spreads_km):g} exceeds the radius; use at most {radius_km:g}"
