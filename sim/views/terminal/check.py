"""What `check` shows: the size of the run and the link budget, with advice."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import counted
from beamhop.geometry.look_angles import sight_lines
from sim.build.probes import crowding_warnings, first_rain_db, typical_states
from sim.build.setup import Setup, memory_bytes
from sim.scenario import payload
from sim.scenario.schema import Scenario
from sim.views.terminal.text import number, percent, say, show, table, warn


def show_check(scenario: Scenario, setups: list[Setup]) -> None:
    """Print the size of the run and its link budget."""
    say(f"{scenario._origin.label} is valid: {scenario.name}")
    setup, first = setups[0], setups[0].scenario
    if scenario.study:
        cycles = scenario.study.realisations * sum(each.cycles + each.warmup_cycles for each in setups)
        size = f"{counted(len(setups), 'point')} × {counted(scenario.study.realisations, 'realisation')}"
        say(f"A study of {size}, {counted(cycles, 'cycle')} in all.\nAt its first point:")
    memory_mb = sum(memory_bytes(first, setup.user_count).values()) / 1e6
    covered_s = sum(interval.end_s - interval.start_s for interval in setup.plan.intervals)
    facts = {
        "Run": f"{counted(setup.cycles, 'cycle')} of {first.time.cycle_ms:g} ms, "
        f"{setup.cycles * first.time.cycle_s:,.2f} s"
        + (f", after a warm-up of {first.time.warmup_s:g} s" if setup.warmup_cycles else ""),
        "Start": f"{setup.plan.start:%Y-%m-%d %H:%M:%S} UTC{_window(setup)}; {_satellites(setup)}",
        "Coverage": f"a satellite is in view for {percent(covered_s / setup.plan.duration_s)} of the run",
        "Payload": f"{counted(setup.beam_count, 'beam')}, {counted(first.time.slots, 'slot')}, "
        f"{counted(first.link.subbands, 'sub-band')}; "
        f"{payload.power_model(first).beam_w:,.1f} W for each lit beam",
        "Users": f"{setup.user_count:,} within {setup.users.radius_km:,.0f} km"
        + ("" if setup.users.trace else f", asking {setup.users.demand_mbps.sum():,.1f} Mbit/s in all"),
        "Algorithms": ", ".join(setup.names),
        "Arrays": f"about {memory_mb:,.0f} MB",
    }
    say("")
    for label, fact in facts.items():
        say(f"{label:12}{fact}")
    say("")
    _show_budget(setup)
    for each in {
        (each.user_count, each.scenario.link.subbands, each.scenario.beams): each for each in setups
    }.values():
        for warning in crowding_warnings(each):
            warn(warning)


def _window(setup: Setup) -> str:
    window_s = setup.plan.duration_s - setup.drawn(0).plan.duration_s
    return f", or up to {window_s:,.0f} s later" if window_s else ""


def _satellites(setup: Setup) -> str:
    tracks = {interval.track for interval in setup.plan.intervals}
    if len(tracks) > 1:
        return f"{len(tracks):,} satellites in turn"
    return (
        f"one satellite, {tracks.pop().name}" if setup.scenario.orbit.kind == "elements" else "one satellite"
    )


def _show_budget(setup: Setup) -> None:
    scenario, budget = setup.scenario, payload.budget(setup.scenario)
    range_km, elevation_deg = (
        values[:, 0] for values in sight_lines(typical_states(setup, 20_000)[:, :3], np.zeros((1, 3)))
    )
    atmosphere_db = setup.losses.loss_db(elevation_deg, first_rain_db(setup))
    snr_db = budget.snr_db(range_km, atmosphere_db)
    terms: dict[str, Floats | float] = {
        "Range, km": range_km,
        "EIRP on a sub-band, dBW": budget.eirp_dbw,
        "Free-space loss, dB": budget.free_space_db(range_km),
        "Atmosphere, dB": atmosphere_db,
        "Terminal gain, dBi": budget.terminal_gain_dbi,
        "Noise in a sub-band, dBW": budget.noise_dbw,
        "SNR on a beam's axis, dB": snr_db,
        "Shannon rate, lit alone, Mbit/s": np.log2(1 + 10 ** (snr_db / 10))
        * budget.subband_mhz
        * scenario.link.subbands,
    }
    rows = [
        [term, *(number(value, 2) for value in np.broadcast_to(values, len(snr_db)))]
        for term, values in terms.items()
    ]
    show(table(["Link budget at the site", *(f"{value:.1f}°" for value in elevation_deg)], rows))
