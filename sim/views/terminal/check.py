"""What `check` shows: the size of the run and the link budget, with advice."""

from beamhop.antenna.footprints import beamwidths_deg
from beamhop.arrays import Ints
from beamhop.errors import counted
from sim.assembly import payload
from sim.assembly.memory import memory_bytes
from sim.assembly.probes import crowding_warnings, survey
from sim.assembly.setup import Setup
from sim.scenario.schema import Scenario
from sim.views.payload_text import figure_text, pattern_text
from sim.views.terminal.budget import show_budget
from sim.views.terminal.text import percent, say, warn

_ALLOCATIONS = {
    "round_robin": "round robin: a beam deals its sub-bands to its users in turn",
    "by_need": "by need: a beam divides its band by its users' waiting bits over their rates",
}


def show_check(scenario: Scenario, setups: list[Setup]) -> None:
    """Print the size of the run and its link budget."""
    say(f"{scenario._origin.label} is valid: {scenario.name}")
    setup, first = setups[0], setups[0].scenario
    if scenario.study:
        cycles = scenario.study.realisations * sum(each.cycles + each.warmup_cycles for each in setups)
        size = f"{counted(len(setups), 'point')} × {counted(scenario.study.realisations, 'realisation')}"
        say(f"A study of {size}, {counted(cycles, 'cycle')} in all.\nAt its first point:")
    memory_mb = (
        sum(memory_bytes(first, setup.user_count, setup.algorithms, setup.most_satellites).values()) / 1e6
    )
    facts = {
        "Run": f"{counted(setup.cycles, 'cycle')} of {first.time.cycle_ms:g} ms, "
        f"{setup.cycles * first.time.cycle_s:,.2f} s"
        + (f", after a warm-up of {first.time.warmup_s:g} s" if setup.warmup_cycles else ""),
        "Start": f"{setup.plan.start:%Y-%m-%d %H:%M:%S} UTC{_window(setup)}; {_satellites(setup)}",
        **_coverage(setup),
        "Payload": f"{counted(setup.beam_count, 'beam')}, {counted(first.time.slots, 'slot')}, "
        f"{counted(first.link.subbands, 'sub-band')}; "
        f"{_drawn_w(first)} W for each lit beam",
        "Back-off": _back_off(first),
        "Limit": _limit(first),
        "Allocation": _ALLOCATIONS[first.link.allocation],
        "Cells": _cells(setup),
        "Colours": _colours(first),
        "Antenna": f"{pattern_text(first.antenna)}; gain {payload.gain_dbi(first):.1f} dBi",
        "Beam": _beam(first),
        "Users": f"{setup.user_count:,} within {setup.users.radius_km:,.0f} km"
        + ("" if setup.users.trace else f", asking {setup.users.demand_mbps.sum():,.1f} Mbit/s in all"),
        "Algorithms": ", ".join(setup.names),
        "Arrays": f"about {memory_mb:,.0f} MB",
    }
    say("")
    for label, fact in facts.items():
        say(f"{label:12}{fact}")
    say("")
    show_budget(setup)
    for each in {
        (each.user_count, each.scenario.link.subbands, each.scenario.beams): each for each in setups
    }.values():
        for warning in crowding_warnings(each):
            warn(warning)


def _window(setup: Setup) -> str:
    return f", or up to {setup.window_s:,.0f} s later" if setup.window_s else ""


def _coverage(setup: Setup) -> dict[str, str]:
    if not setup.by_cell:
        covered_s = sum(interval.end_s - interval.start_s for interval in setup.plan.intervals)
        return {
            "Coverage": f"a satellite is in view for {percent(covered_s / setup.plan.duration_s)} of the run"
        }
    seen = survey(setup)
    return {
        "In view": f"a cell sees {_span(seen.seen_by_cell)}, {seen.seen_by_cell.mean():.1f} on average; "
        f"all cells together see {_span(seen.seen_by_any)}",
        "Coverage": f"{percent(float((seen.seen_by_cell > 0).mean()))} of the cells have a satellite "
        f"in view, over {counted(len(seen.seen_by_any), 'sampled second')}",
    }


def _span(counts: Ints) -> str:
    most = counted(int(counts.max()), "satellite")
    return most if counts.min() == counts.max() else f"{counts.min():,} to {most}"


def _satellites(setup: Setup) -> str:
    if setup.satellites:
        return f"each cell chooses among {counted(len(setup.satellites), 'satellite')}"
    tracks = {interval.track for interval in setup.plan.intervals}
    if len(tracks) > 1:
        return f"{len(tracks):,} satellites in turn"
    return (
        f"one satellite, {tracks.pop().name}" if setup.scenario.orbit.kind == "elements" else "one satellite"
    )


def _drawn_w(scenario: Scenario) -> str:
    beam_w = payload.power_model(scenario).beam_w
    return f"{beam_w:,.1f}" if beam_w >= 10 else figure_text(beam_w)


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
