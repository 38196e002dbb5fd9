"""Warnings about keys that are valid, yet hardly what was meant, whichever algorithm runs."""

import math
from collections.abc import Iterator

from beamhop.antenna.patterns import Bessel
from sim.assembly import payload
from sim.assembly.idle_keys import idle_keys
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.scenario.classes import traffic_classes
from sim.scenario.rules import gives_gain, has_default
from sim.scenario.schema import LinkKeys

_DIRECTIVE_DBI = 10  # a terminal with more gain has to point
_TYPICAL_NOISE_DBK = 23.8  # that of TR 38.821's dish, whose 39.7 dBi give 15.9 dB/K
_NOTABLE_DB = 3


def key_warnings(setups: list[Setup]) -> Iterator[str]:
    """Yield each kind of warning once, for the first point of a sweep that earns it."""
    for check in (
        _sidelobes,
        _leftover_gain,
        _gain_twice,
        _dish,
        _dish_without_gain,
        _gain_without_dish,
        _rounded_delay,
        _rounded_deadline,
        _rounded_plan,
        _small_buffer,
    ):
        if warning := next((found for setup in setups for found in check(setup)), None):
            yield warning
    yield from _free_subbands(setups)
    yield from _partly_swept_demand(setups)


def _sidelobes(setup: Setup) -> Iterator[str]:
    scenario = setup.scenario
    radius_km = payload.radius_km(scenario)
    if scenario.users.file is None and radius_km > payload.cells_reach_km(scenario):
        yield (
            f"users.radius_km = {radius_km:g} reaches far beyond the beams' {setup.cells.covered_km:g} km; "
            "the users out there get only sidelobes unless you add cells or space them wider"
        )


def _leftover_gain(setup: Setup) -> Iterator[str]:
    scenario = setup.scenario
    if gives_gain(scenario) and payload.takes_pattern_gain(scenario):
        yield (
            f"antenna.gain_dbi = {scenario.antenna.gain_dbi:g} is the default for panels and more than this "
            f"aperture can have, so it has its own {payload.gain_dbi(scenario):.1f} dBi; remove the key"
        )


def _terminal_dbi(link: LinkKeys) -> float:
    """Return the terminal's gain, or an estimate if only its G/T is given."""
    if link.terminal_gain_dbi or link.g_over_t_db_k is None:
        return link.terminal_gain_dbi
    return link.g_over_t_db_k + _TYPICAL_NOISE_DBK


def _gain_twice(setup: Setup) -> Iterator[str]:
    antenna, link = setup.scenario.antenna, setup.scenario.link
    has_paper_gain = antenna.pattern == "panels" and has_default(setup.scenario, "antenna", "gain_dbi")
    sets_snr = link.eirp_density_dbw_mhz is None
    panel_dbi = 10 * math.log10(math.pi * math.prod(antenna.elements))  # at half a wavelength apart
    is_inflated = antenna.gain_dbi > panel_dbi + _NOTABLE_DB
    key = "link.terminal_gain_dbi" if link.g_over_t_db_k is None else "link.g_over_t_db_k"
    is_directive = _terminal_dbi(link) > _DIRECTIVE_DBI
    if not is_directive and (own_db_k := setup.users.g_over_t_db_k) is not None:
        key = "the users' g_over_t_db_k"
        is_directive = bool((own_db_k + _TYPICAL_NOISE_DBK > _DIRECTIVE_DBI).any())
    if has_paper_gain and sets_snr and is_inflated and is_directive:
        yield (
            f"the terminal's gain counts twice: in {key}, and in the default antenna.gain_dbi = "
            f"{antenna.gain_dbi:g}, which stands for both ends; set antenna.gain_dbi = {panel_dbi:.1f}, "
            "the gain of a panel alone"
        )


def _dish(setup: Setup) -> Iterator[str]:
    atmosphere = setup.scenario.atmosphere
    if atmosphere.model != "fixed" and atmosphere.terminal_diameter_m and _lacks_gain(setup.scenario.link):
        yield (
            "atmosphere.terminal_diameter_m only averages out scintillation, and the terminal has 0 dBi; "
            "give the dish's gain as link.terminal_gain_dbi"
        )


def _dish_without_gain(setup: Setup) -> Iterator[str]:
    link = setup.scenario.link
    if link.terminal_dish_m and _lacks_gain(link):
        yield (
            "link.terminal_dish_m only shapes the terminal's pattern, and the terminal has 0 dBi; "
            "give the dish's gain as link.terminal_gain_dbi"
        )


def _lacks_gain(link: LinkKeys) -> bool:
    return not link.terminal_gain_dbi and link.g_over_t_db_k is None


def _gain_without_dish(setup: Setup) -> Iterator[str]:
    link = setup.scenario.link
    gain_dbi = _terminal_dbi(link)
    is_isotropic = link.terminal_dish_m is None and gain_dbi > _DIRECTIVE_DBI
    if is_isotropic and setup.beam_count > 1 and "link.terminal_dish_m" not in idle_keys(setup):
        metre_dbi = Bessel(1, payload.wavelength_m(setup.scenario)).gain_dbi
        dish_m = 10 ** ((gain_dbi - metre_dbi) / 20)
        yield (
            f"a terminal of about {gain_dbi:.0f} dBi hears every satellite at its full gain, which "
            f"overstates the interference; set link.terminal_dish_m, to about {dish_m:.2g}"
        )


def _rounded_delay(setup: Setup) -> Iterator[str]:
    scenario = setup.scenario
    used_ms = derived.csi_delay_cycles(scenario) * scenario.time.cycle_ms
    yield from _rounded("link.csi_delay_ms", scenario.link.csi_delay_ms, used_ms)


def _rounded_deadline(setup: Setup) -> Iterator[str]:
    for own in traffic_classes(setup.scenario):
        yield from _rounded(
            own.key("deadline_ms"), own.deadline_ms, own.deadline_cycles * setup.scenario.time.cycle_ms
        )


def _rounded_plan(setup: Setup) -> Iterator[str]:
    scenario = setup.scenario
    if (cycles := derived.plan_cycles(scenario)) > 1:
        yield from _rounded(
            "scheduler.replan_ms", scenario.scheduler.replan_ms, cycles * scenario.time.cycle_ms
        )


def _small_buffer(setup: Setup) -> Iterator[str]:
    for own in traffic_classes(setup.scenario):
        cycle_bits = setup.users.mean_mbps.max() * own.demand_share * setup.scenario.time.cycle_us
        if own.buffer_bits < cycle_bits:
            yield (
                f"{own.key('buffer_bits')} = {own.buffer_bits:g} is below the {cycle_bits:,.0f} bits that "
                "a user is offered in a mean cycle. They arrive at once, so some are dropped whatever the "
                "algorithm; raise it, or lower time.cycle_ms"
            )


def _rounded(key: str, given_ms: float | None, used_ms: float) -> Iterator[str]:
    if given_ms and not math.isclose(given_ms, used_ms):
        yield f"{key} = {given_ms:g} acts as {used_ms:g}, in whole cycles; lower time.cycle_ms"


def _free_subbands(setups: list[Setup]) -> Iterator[str]:
    links = [setup.scenario.link for setup in setups if not payload.spreads_power(setup.scenario)]
    if len({link.subbands for link in links}) > 1:
        yield (
            "each sub-band radiates link.tx_power_w and a beam is charged for it once, so the points with "
            "more link.subbands get power for free; set link.split_power = true"
        )


def _partly_swept_demand(setups: list[Setup]) -> Iterator[str]:
    is_swept = len({setup.scenario.traffic.demand_mbps for setup in setups}) > 1
    partly = next((setup for setup in setups if 0 < setup.users.listed_demands < setup.user_count), None)
    if is_swept and partly and not partly.users.trace:
        yield (
            f"the sweep of traffic.demand_mbps leaves out {partly.users.listed_demands:,} of the "
            f"{partly.user_count:,} users, whose rows have a demand; sweep traffic.scale to change all"
        )
