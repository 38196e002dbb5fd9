"""What `check` shows: the size of the run and the link budget, with advice."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.antenna.antenna import scan_loss_db
from beamhop.antenna.footprints import beamwidths_deg
from beamhop.arrays import Floats, Ints
from beamhop.channel.budget import BOLTZMANN_J_K
from beamhop.channel.fading import k_column, table_band
from beamhop.channel.shadowing import LOS_PROBABILITY, SHADOWING
from beamhop.errors import counted
from sim.assembly import payload
from sim.assembly.flux import beam_flux_db, flux_limit_db
from sim.assembly.models import PathModel, Paths
from sim.assembly.positions import highest_stated
from sim.assembly.probes import survey, typical_states
from sim.assembly.setup import Setup
from sim.inputs.text import printable
from sim.scenario import derived
from sim.scenario.classes import traffic_classes
from sim.scenario.schema import LinkKeys, Scenario
from sim.scenario.size import size_of
from sim.views.payload_text import figure_text, pattern_text
from sim.views.size_text import question
from sim.views.terminal.text import number, percent, say, show, table

_ALLOCATIONS = {
    "round_robin": "round robin: a beam deals its sub-bands to its users in turn",
    "by_need": "by need: a beam divides its band by its users' waiting bits over their rates",
}
_Terms = dict[str, Floats | float]
_SHADOWING_NOTES = {
    "los": "Shadowing is not in the budget. It adds a loss to each user, which is normal in dB,\n"
    "with a mean of 0 and the spread above.",
    "tr38811": "Shadowing is not in the budget. It adds a loss to each user, which is normal in dB,\n"
    "with a mean of 0 in line of sight and of the clutter loss out of it.",
}


def show_check(scenario: Scenario, setups: list[Setup]) -> None:
    """Print the size of the run and its link budget."""
    say(f"{scenario._origin.label} is valid: {scenario.name}")
    setup, first = setups[0], setups[0].scenario
    if scenario.study and (sized := size_of(scenario)):
        say(f"A study that seeks {question(sized)}.")
        say(
            f"At {counted(len(setups) // 2, 'point')}, each algorithm tries up to "
            f"{sized.most_values} values × "
            f"{counted(scenario.study.realisations, 'realisation')}.\n"
            f"At its first point, with {sized.key} = {sized.low:g}:"
        )
    elif scenario.study:
        cycles = scenario.study.realisations * sum(each.cycles + each.warmup_cycles for each in setups)
        size = f"{counted(len(setups), 'point')} × {counted(scenario.study.realisations, 'realisation')}"
        say(f"A study of {size}, {counted(cycles, 'cycle')} in all.\nAt its first point:")
    facts = {
        "Run": f"{counted(setup.cycles, 'cycle')} of {first.time.cycle_ms:g} ms, "
        f"{setup.cycles * first.time.cycle_s:,.2f} s"
        + (f", after a warm-up of {first.time.warmup_s:g} s" if setup.warmup_cycles else ""),
        "Start": f"{setup.plan.start:%Y-%m-%d %H:%M:%S} UTC{_window(setup)}; {_satellites(setup)}",
        **_coverage(setup),
        "Payload": f"{counted(setup.beam_count, 'beam')}, {counted(first.time.slots, 'slot')}, "
        f"{counted(first.link.subbands, 'sub-band')} at {first.link.frequency_ghz:g} GHz; "
        f"{_drawn_w(first)} W for each lit beam",
        "Cap": _cap(setup),
        "Back-off": _back_off(first),
        "Limit": _limit(first),
        "Allocation": _ALLOCATIONS.get(first.link.allocation, f"your own, {first.link.allocation}"),
        "Cells": _cells(setup),
        "Colours": _colours(first),
        "Antenna": f"{pattern_text(first.antenna)}; gain {payload.gain_dbi(first):.1f} dBi",
        "Beam": _beam(first),
        "Users": f"{setup.user_count:,} within {setup.users.radius_km:,.0f} km, asking {_demand(setup)}",
        **_terminals(setup),
        "Weather": _weather(first),
        **_traffic(first),
        **_signalling(setup),
        "Algorithms": ", ".join(setup.names),
        "Arrays": f"about {setup.memory_bytes / 1e6:,.0f} MB",
    }
    say("")
    for label, fact in facts.items():
        say(f"{label:12}{fact}")
    say("")
    show_budget(setup)


def _terminals(setup: Setup) -> dict[str, str]:
    own_db_k = setup.users.g_over_t_db_k
    if own_db_k is None or np.isnan(own_db_k).all():
        return {}
    users = counted(int(np.isfinite(own_db_k).sum()), "user")
    span = f"{np.nanmin(own_db_k):g} to {np.nanmax(own_db_k):g} dB/K"
    return {"Terminals": f"{users} with a G/T of their own, {span}; the budget below has the scenario's"}


def _weather(scenario: Scenario) -> str:
    atmosphere = scenario.atmosphere
    exceeded = f"exceeded for {atmosphere.exceedance_percent:g} % of the year"
    return {
        "fixed": f"a loss of {atmosphere.loss_db or 0:g} dB throughout",
        "itu": f"the site's loss that is {exceeded}",
        "local": f"each cell's own loss that is {exceeded}, in all cells at once",
        "rain_series": f"rain that changes, from the level that is {exceeded}",
        "weather": "a random moment of the year in each run; the budget below has the median",
    }[atmosphere.model]


def _traffic(scenario: Scenario) -> dict[str, str]:
    facts = []
    for own in traffic_classes(scenario):
        buffer = f", buffer {own.buffer_bits:,.0f} bits" if own.buffer_bits < math.inf else ""
        waiting = f"{own.model}, deadline {own.deadline_cycles * scenario.time.cycle_ms:,g} ms{buffer}"
        share = f"{own.name}: {percent(own.demand_share, 0)} of the demand, " if own.given else ""
        facts.append(share + waiting)
    profile = f"; the mean follows {scenario.traffic.profile}" if scenario.traffic.profile else ""
    return {"Traffic": "; ".join(facts) + profile}


def _signalling(setup: Setup) -> dict[str, str]:
    signalling = payload.signalling(setup.scenario)
    if signalling is None:
        return {}
    every = f"{signalling.dwell_ms:g} ms every {signalling.period_ms:g} ms"
    if setup.by_cell:
        most = f"{signalling.max_lit * signalling.visits:,}" if signalling.max_lit else "all its"
        return {"Signalling": f"{every}; a satellite can cover {most} cells"}
    is_covered, sweep = signalling.sweep(np.zeros(setup.beam_count, np.int64), 1, np.zeros(setup.beam_count))
    drawn_w = sweep.mean_beams[0] * payload.power_model(setup.scenario).beam_w
    return {
        "Signalling": f"{every} covers {is_covered.sum():,} of {counted(setup.beam_count, 'cell')}, in "
        f"{percent(sweep.time_share)} of the time and for {figure_text(drawn_w)} W"
    }


def _window(setup: Setup) -> str:
    return f", or up to {setup.window_s:,.0f} s later" if setup.window_s else ""


def _coverage(setup: Setup) -> dict[str, str]:
    if not setup.by_cell:
        covered_s = sum(interval.end_s - interval.start_s for interval in setup.plan.intervals)
        return {
            "Coverage": f"a satellite is in view for {percent(covered_s / setup.plan.duration_s)} of the run"
        }
    seen = survey(setup)
    facts = {
        "In view": f"a cell sees {_span(seen.seen_by_cell)}, {seen.seen_by_cell.mean():.1f} on average; "
        f"all cells together see {_span(seen.seen_by_any)}",
        "Coverage": f"{percent(float((seen.seen_by_cell > 0).mean()))} of the cells have a satellite "
        f"in view, over {counted(len(seen.seen_by_any), 'sampled second')}",
    }
    if angle_deg := setup.scenario.orbit.gso_exclusion_deg:
        facts["Exclusion"] = (
            f"{angle_deg:g}° about the geostationary arc, which takes the last satellite from "
            f"{percent(seen.excluded_share)} of the cells"
        )
    return facts


def _span(counts: Ints) -> str:
    most = counted(int(counts.max()), "satellite")
    return most if counts.min() == counts.max() else f"{counts.min():,} to {most}"


def _satellites(setup: Setup) -> str:
    positions = setup.scenario.orbit.positions
    if setup.scenario.orbit.is_stated and positions and not setup.by_cell:
        index = highest_stated(setup.scenario.orbit, setup.scenario.site).index
        among = f"the highest of {len(positions):,} satellites" if len(positions) > 1 else "one satellite"
        return f"{among}, above [{positions[index][0]:g}, {positions[index][1]:g}]"
    if setup.satellites:
        rule = printable(setup.scenario.orbit.handover)
        return f"each cell chooses among {counted(len(setup.satellites), 'satellite')}, by {rule}"
    tracks = {interval.track for interval in setup.plan.intervals}
    if len(tracks) > 1:
        return f"{len(tracks):,} satellites in turn"
    return (
        f"one satellite, {tracks.pop().name}" if setup.scenario.orbit.kind == "elements" else "one satellite"
    )


def _drawn_w(scenario: Scenario) -> str:
    beam_w = payload.power_model(scenario).beam_w
    return f"{beam_w:,.1f}" if beam_w >= 10 else figure_text(beam_w)


def _demand(setup: Setup) -> str:
    scale = setup.scenario.traffic.scale
    text = f"{setup.users.mean_mbps.sum():,.1f} Mbit/s in all"
    if setup.users.trace:
        text += " on the trace's average"
    return text if scale == 1 else f"{text}, with traffic.scale = {scale:g}"


def _cap(setup: Setup) -> str:
    scenario = setup.scenario
    beams = payload.max_beams(scenario)
    if beams == setup.beam_count:
        return "none on the beams in a slot"
    each = " for each satellite" if setup.by_cell else ""
    beam_slots = beams * scenario.time.slots * derived.deadline_cycles(scenario)
    return (
        f"{counted(beams, 'beam')} in a slot{each}, so {counted(beam_slots, 'beam-slot')} within a deadline"
    )


def _back_off(scenario: Scenario) -> str:
    power = payload.power_model(scenario)
    tenth_w = power.amplifier_w * 0.1**power.back_off_exponent + power.circuits_w
    return (
        f"exponent {power.back_off_exponent:g}; at 10 % of its full power a beam draws "
        f"{figure_text(tenth_w)} W"
    )


def _limit(scenario: Scenario) -> str:
    limit_w = scenario.power.max_radiated_w
    if limit_w is None:
        return "none on the radiated power"
    beams = counted(payload.max_lit(scenario), "beam")
    each = " by each satellite" if scenario.orbit.serving == "cell" else ""
    return f"{limit_w:,.10g} W radiated in a slot{each}; a slot may have {beams} at full power"


def _cells(setup: Setup) -> str:
    beams = setup.scenario.beams
    spacing_km = figure_text(setup.cells.spacing_km)
    if setup.beam_count == 1:
        layout = f"one, {spacing_km} km across"
    elif beams.file is not None:
        layout = f"from {beams.file}, typically {spacing_km} km apart"
    elif beams.spacing_deg is not None:
        layout = f"{beams.spacing_deg:.4g}° apart, typically {spacing_km} km on the ground"
    else:
        layout = f"{spacing_km} km apart"
    if beams.spacing_deg is not None and setup.beam_count < beams.count:
        layout += f"; the Earth's limb cuts off {beams.count - setup.beam_count:,}"
    return layout


def _colours(scenario: Scenario) -> str:
    reuse = scenario.beams.reuse
    band_mhz = scenario.link.subbands * payload.subband_mhz(scenario)
    whole_mhz = scenario.link.subbands * scenario.link.subband_mhz
    if reuse == 1:
        return f"1; each beam has the whole {figure_text(whole_mhz)} MHz"
    polarisation = ", on one of two polarisations" if reuse == 4 else ""
    return f"{reuse}; each beam has {figure_text(band_mhz)} of {figure_text(whole_mhz)} MHz{polarisation}"


def _beam(scenario: Scenario) -> str:
    widths = dict.fromkeys(f"{figure_text(deg)}°" for deg in beamwidths_deg(payload.pattern(scenario)))
    return (
        f"half-power beamwidth {' × '.join(widths)}; radiates {figure_text(payload.tx_power_w(scenario))} W "
        + ("in all" if payload.spreads_power(scenario) else "on each sub-band")
    )


class _Band(NamedTuple):
    """The band over which the signal and the noise are stated."""

    name: str
    subbands: int


def show_budget(setup: Setup) -> None:
    """Print the budget at the site, with the satellite at its highest, halfway down and at its lowest."""
    scenario = setup.scenario
    positions_km = typical_states(setup, 20_000)[:, :3]
    paths = PathModel(setup).paths(positions_km)
    site = Paths(*(values[:, 0] for values in paths))
    terms = {
        "Range, km": site.range_km,
        **_sent(scenario),
        **_lost(scenario, site),
        **_received(scenario),
        **_outcome(scenario, site.snr_db),
        **_shadowing(scenario.link, site.elevation_deg),
        **_flux(setup, site),
    }
    rows = [
        [term, *(number(value, 2) for value in np.broadcast_to(values, len(site.snr_db)))]
        for term, values in terms.items()
    ]
    show(table(["Link budget at the site", *(f"{value:.1f}°" for value in site.elevation_deg)], rows))
    if setup.satellites:
        say("\nThe columns span the satellites that the site sees. Each cell has a budget of its own.")
    if note := _SHADOWING_NOTES.get(scenario.link.shadowing):
        say(f"\n{note}")


def _band(link: LinkKeys) -> _Band:
    if link.eirp_density_dbw_mhz is None:
        return _Band("a sub-band", 1)
    return _Band("a beam's band", link.subbands)


def _sent(scenario: Scenario) -> _Terms:
    link = scenario.link
    eirp_dbw = payload.budget(scenario).eirp_dbw
    if link.eirp_density_dbw_mhz is None:
        return {"EIRP on a sub-band, dBW": eirp_dbw}
    return {
        "EIRP density, dBW/MHz": link.eirp_density_dbw_mhz,
        "EIRP in a beam's band, dBW": eirp_dbw + _db(link.subbands),
    }


def _lost(scenario: Scenario, site: Paths) -> _Terms:
    terms: _Terms = {}
    if exponent := scenario.antenna.scan_loss_exponent:
        terms["Scan loss, dB"] = abs(scan_loss_db(exponent, site.range_km, site.elevation_deg))  # not −0
    terms["Free-space loss, dB"] = payload.budget(scenario).free_space_db(site.range_km)
    terms["Atmosphere, dB"] = site.atmosphere_db
    return terms


def _received(scenario: Scenario) -> _Terms:
    budget = payload.budget(scenario)
    band = _band(scenario.link)
    if scenario.link.g_over_t_db_k is None:
        return {
            "Terminal gain, dBi": budget.terminal_gain_dbi,
            f"Noise in {band.name}, dBW": budget.noise_dbw + _db(band.subbands),
        }
    return {
        "G/T, dB/K": budget.g_over_t_db_k,
        "Boltzmann's constant, dBW/K/Hz": _db(BOLTZMANN_J_K),
        f"Width of {band.name}, dBHz": _db(band.subbands * budget.subband_mhz * 1e6),
    }


def _outcome(scenario: Scenario, snr_db: Floats) -> _Terms:
    link = scenario.link
    name = "SNR" if link.eirp_density_dbw_mhz is None and link.g_over_t_db_k is None else "CNR"
    band_mhz = link.subbands * payload.subband_mhz(scenario)
    return {
        f"{name} on a beam's axis, dB": snr_db,
        "Shannon rate, lit alone, Mbit/s": band_mhz * np.log2(1 + 10 ** (snr_db / 10)),
    }


def _shadowing(link: LinkKeys, elevation_deg: Floats) -> _Terms:
    if link.shadowing == "none":
        return {}
    environment = "rural" if link.environment == "suburban" else link.environment
    own = SHADOWING[environment, table_band(link.frequency_ghz)]
    column = k_column(elevation_deg)
    terms: _Terms = {"Shadowing's spread in line of sight, dB": np.take(own.los_spread_db, column)}
    if link.shadowing == "tr38811":
        terms["Users out of line of sight, %"] = 100 * (1 - np.take(LOS_PROBABILITY[environment], column))
        terms["Their clutter loss, dB"] = np.take(own.nlos_clutter_db, column)
        terms["Their spread, dB"] = np.take(own.nlos_spread_db, column)
    return terms


def _flux(setup: Setup, site: Paths) -> _Terms:
    flux_db = beam_flux_db(setup.scenario, site.range_km, site.elevation_deg)
    terms: _Terms = {"Flux density, dB(W/m²) in 1 MHz": flux_db}
    if (limit_db := flux_limit_db(setup, site.elevation_deg)) is not None:
        terms["Its limit in 47 CFR 25.208"] = limit_db
    return terms


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
