"""Warnings about keys that are valid, yet hardly what was meant."""

import math
from collections.abc import Iterator
from typing import Any

from sim.assembly import payload
from sim.scenario import derived
from sim.scenario.checking import tables
from sim.scenario.keys import condition
from sim.scenario.options import entry_name, split_label
from sim.scenario.rules import takes_pattern_gain
from sim.scenario.schema import Scenario


def key_warnings(points: list[Scenario]) -> Iterator[str]:
    """For all points of a sweep together: a key may matter at some of them only."""
    idle = [dict(_idle_keys(point)) for point in points]
    for key, reason in idle[0].items():
        default = _value(_DEFAULTS, key)
        if all(key in keys for keys in idle) and any(_value(point, key) != default for point in points):
            yield f"{key} has no effect, since {reason}"
    for check in (
        _sidelobes,
        _paper_gain,
        _dish,
        _dish_without_gain,
        _starved_greedy,
        _joint_margin,
        _rounded_delay,
        _rounded_deadline,
    ):
        if warning := next((found for point in points for found in check(point)), None):
            yield warning


_DEFAULTS = Scenario()
_CONDITIONS = {
    (name, key): only
    for name, table in tables()
    for key, field in table.model_fields.items()
    if (only := condition(field))
}
_OPTIONS = [
    f"{name}.{key}" for name, table in tables() if name.startswith("scheduler.") for key in table.model_fields
]


def _value(scenario: Scenario, key: str) -> Any:
    if key in _OPTIONS:
        _, algorithm, option = key.split(".")
        return scenario.scheduler.options(algorithm)[option]
    value: Any = scenario
    for part in key.split("."):
        value = getattr(value, part)
    return value


def _sidelobes(scenario: Scenario) -> Iterator[str]:
    radius_km = payload.radius_km(scenario)
    cells = payload.cells(scenario)
    covered_km = cells.covered_km
    if scenario.users.file is None and radius_km > covered_km + cells.spacing_km:
        yield (
            f"users.radius_km = {radius_km:g} reaches far beyond the beams' {covered_km:g} km; the users "
            "out there get only sidelobes unless you add cells or space them wider"
        )


def _paper_gain(scenario: Scenario) -> Iterator[str]:
    if takes_pattern_gain(scenario) and "gain_dbi" in scenario.antenna.model_fields_set:
        given_dbi = scenario.antenna.gain_dbi
        yield (
            f"antenna.gain_dbi = {given_dbi:g} is the default for panels, so this pattern has its own "
            f"{payload.gain_dbi(scenario):.1f} dBi; remove the key, or write {given_dbi + 0.001:g} to keep it"
        )


def _dish(scenario: Scenario) -> Iterator[str]:
    atmosphere = scenario.atmosphere
    if atmosphere.model != "fixed" and atmosphere.terminal_diameter_m and not scenario.link.terminal_gain_dbi:
        yield (
            "atmosphere.terminal_diameter_m only averages out scintillation, and the terminal has 0 dBi; "
            "give the dish's gain as link.terminal_gain_dbi"
        )


def _dish_without_gain(scenario: Scenario) -> Iterator[str]:
    link = scenario.link
    if link.terminal_dish_m and not link.terminal_gain_dbi and link.g_over_t_db_k is None:
        yield (
            "link.terminal_dish_m only shapes the terminal's pattern, and the terminal has 0 dBi; "
            "give the dish's gain as link.terminal_gain_dbi"
        )


def _starved_greedy(scenario: Scenario) -> Iterator[str]:
    scheduler = scenario.scheduler
    beam_slots = payload.max_lit(scenario) * scenario.time.slots
    beams = payload.beam_count(scenario)
    rotates = "greedy" in scheduler.algorithms and scheduler.options("greedy")["order"] == "rotating"
    is_starved = beam_slots < beams and scenario.orbit.serving == "site"
    if rotates and is_starved and derived.deadline_cycles(scenario) > 1:
        by_power = payload.max_lit(scenario) < payload.max_beams(scenario)
        cap = "power.max_radiated_w" if by_power else "beams.max_lit"
        yield (
            f"{cap} leaves {beam_slots} beam-slots for {beams} beams, and greedy "
            'gives them to much the same beams each cycle; try scheduler.greedy.order = "deadline"'
        )


def _joint_margin(scenario: Scenario) -> Iterator[str]:
    link = scenario.link
    is_outdated = derived.csi_delay_cycles(scenario) and "link.csi_delay_ms" not in dict(_idle_keys(scenario))
    for entry in scenario.scheduler.algorithms:
        if split_label(entry)[0] != "joint":
            continue
        name = entry_name(entry)
        has_margin = scenario.scheduler.options(name, with_defaults=False).get("margin_db")
        if link.rate == "dvb_s2x" and has_margin:
            yield (
                f'under link.rate = "dvb_s2x", scheduler.{name}.margin_db buys a higher MODCOD, which fails '
                "as easily; keep SINR in hand with link.margin_db"
            )
        elif link.rate == "shannon" and is_outdated and not has_margin:
            yield (
                f"{name} trims its power to the last bit on a channel that is link.csi_delay_ms old, so many "
                f"users fall just short; set scheduler.{name}.margin_db"
            )


def _rounded_delay(scenario: Scenario) -> Iterator[str]:
    yield from _rounded(scenario, "link.csi_delay_ms", derived.csi_delay_cycles(scenario))


def _rounded_deadline(scenario: Scenario) -> Iterator[str]:
    yield from _rounded(scenario, "traffic.deadline_ms", derived.deadline_cycles(scenario))


def _rounded(scenario: Scenario, key: str, cycles: int) -> Iterator[str]:
    given_ms = _value(scenario, key)
    used_ms = cycles * scenario.time.cycle_ms
    if given_ms and not math.isclose(given_ms, used_ms):
        yield f"{key} = {given_ms:g} acts as {used_ms:g}, in whole cycles; lower time.cycle_ms"


def _idle_keys(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield each key that cannot change this run, with the reason. A later reason replaces an earlier."""
    for idle in (
        _idle_in_one_cycle,
        _idle_without_shares,
        _idle_in_link,
        _idle_in_orbit,
        _idle_in_users,
        _idle_options,
    ):
        yield from idle(scenario)
    for (name, key), (chooser, choices) in _CONDITIONS.items():
        if (name, key) == ("orbit", "altitude_km") and scenario.beams.spacing_deg:
            continue  # it lays out the cells
        if (choice := _value(scenario, f"{name}.{chooser}")) not in choices:
            yield f"{name}.{key}", f'{name}.{chooser} = "{choice}"'


def _idle_in_one_cycle(scenario: Scenario) -> Iterator[tuple[str, str]]:
    time = scenario.time
    lasts_one_cycle = time.duration_s <= time.cycle_s if time.duration_s else scenario.orbit.kind == "fixed"
    if lasts_one_cycle and not time.warmup_s:
        for key in (
            "link.coherence_ms",
            "scheduler.frugal.turn_bonus",
            "scheduler.proportional_fair.window_cycles",
        ):
            yield key, "a run is one cycle; set time.duration_s"


def _idle_without_shares(scenario: Scenario) -> Iterator[tuple[str, str]]:
    entries = [split_label(entry)[0] for entry in scenario.scheduler.algorithms]
    if any(entry == "joint" or ":" in entry for entry in entries):  # one's own algorithm may set shares
        return
    yield "power.back_off_exponent", "these algorithms only switch beams at full power; joint sets shares"
    if payload.max_share_sum(scenario) < payload.max_beams(scenario) - 1:
        yield "beams.max_lit", "power.max_radiated_w allows fewer beams at full power"


def _idle_in_link(scenario: Scenario) -> Iterator[tuple[str, str]]:
    link = scenario.link
    if payload.max_beams(scenario) == payload.beam_count(scenario):
        yield "beams.max_lit", "it is not below the number of beams"
    if payload.max_share_sum(scenario) >= payload.max_beams(scenario):
        yield "power.max_radiated_w", "all the beams that may be illuminated radiate no more"
    if link.subbands == 1:
        yield "link.split_power", "there is one sub-band"
    if link.eirp_density_dbw_mhz is not None:
        yield "link.split_power", "link.eirp_density_dbw_mhz is always spread over the sub-bands"
    if link.fading == link.shadowing == "none":
        yield "link.environment", 'link.fading and link.shadowing are both "none"'
    if scenario.antenna.pattern != "panels":
        yield "power.phase_shifter_w", "a round pattern has no phase shifters; count them in power.rf_chain_w"
    if payload.beam_count(scenario) == 1:
        yield "beams.association", "there is one beam"
        for key in ("precoder", "normalisation"):
            yield f"link.{key}", "there is one beam"
    if derived.deadline_cycles(scenario) == 1:
        yield "traffic.deadline_ms", "it is rounded down to one cycle"
    if not scenario.atmosphere.terminal_diameter_m:
        yield "atmosphere.terminal_efficiency", "atmosphere.terminal_diameter_m is 0"


def _idle_in_orbit(scenario: Scenario) -> Iterator[tuple[str, str]]:
    orbit = scenario.orbit
    if orbit.serving == "cell":
        yield "beams.association", 'with orbit.serving = "cell" it is always "nearest"'
    if orbit.serving == "site" or orbit.satellite is not None or orbit.kind in ("circular", "fixed"):
        yield "link.terminal_dish_m", "no other satellite interferes"
    if orbit.satellite is not None:
        for key in ("handover", "hysteresis_deg", "interruption_ms"):
            yield f"orbit.{key}", "orbit.satellite picks a single satellite"
    if orbit.kind in ("circular", "fixed"):
        yield "orbit.hysteresis_deg", f'orbit.kind = "{orbit.kind}"'
    if orbit.kind == "fixed":
        yield "orbit.start", "the satellite stands still, and the atmosphere has no seasons"
        if orbit.elevation_deg in range(10, 91, 10):
            yield "link.k_factor", "the table of K-factors has a column at this elevation"
        if scenario.link.fading == "none" and scenario.atmosphere.model != "rain_series":
            yield "link.csi_delay_ms", "the satellite stands still and nothing fades"
        if scenario.atmosphere.model == "fixed" and not any(
            (scenario.users.file, scenario.users.places, scenario.beams.file)
        ):
            for key in ("latitude_deg", "longitude_deg"):
                yield f"site.{key}", "neither the satellite nor the atmosphere depends on the site"


def _idle_in_users(scenario: Scenario) -> Iterator[tuple[str, str]]:
    users = scenario.users
    if users.file is not None:
        yield "users.count", "users.file lists the users"
    if users.per_beam is None:
        yield "users.in_cell", "users.per_beam is not set"
    if users.hotspots and all(spot.spread_km is not None for spot in users.hotspots):
        yield "users.spread_km", "every hotspot has a spread of its own"
    if users.places is None and users.hotspots is None:
        for key in ("spread_km", "clustered_share"):
            yield f"users.{key}", "there are neither users.places nor users.hotspots"
    elif users.clustered_share == 0:
        for key in ("places", "hotspots", "spread_km", "weight_column"):
            yield f"users.{key}", "users.clustered_share is 0"


def _idle_options(scenario: Scenario) -> Iterator[tuple[str, str]]:
    if not payload.has_cap(scenario) or derived.deadline_cycles(scenario) == 1:
        yield "scheduler.greedy.order", "it takes both beams.max_lit and a deadline over one cycle"
    running = {entry_name(entry) for entry in scenario.scheduler.algorithms}
    for key in _OPTIONS:
        if (algorithm := key.split(".")[1]) not in running:
            yield key, f"no algorithm runs under the name {algorithm}"
