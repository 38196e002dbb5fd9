"""What `check` shows: the size of the run and the link budget, with advice."""

import numpy as np

from beamhop.antenna import Antenna
from beamhop.arrays import Floats
from beamhop.budget import sight_lines
from beamhop.ground import beam_centres_km
from beamhop.rain import RainSeries
from sim.scenario import derived
from sim.scenario.schema import Scenario
from sim.setup import Setup, memory_bytes
from sim.streams import stream
from sim.views.terminal import number, percent, say, show, table, warn

_SAMPLES = 20_000  # of the run


def show_check(scenario: Scenario, setups: list[Setup]) -> None:
    say(f"{scenario._origin.label} is valid: {scenario.name}")
    setup, first = setups[0], setups[0].scenario
    if scenario.study:
        cycles = scenario.study.realisations * sum(each.cycles for each in setups)
        size = f"{len(setups):,} points × {scenario.study.realisations:,} realisations"
        say(f"A study of {size}, {cycles:,} cycles in all.\nAt its first point:")
    names = len({stint.track for stint in setup.plan.stints})
    memory_mb = sum(memory_bytes(first, setup.users).values()) / 1e6
    covered_s = sum(stint.end_s - stint.start_s for stint in setup.plan.stints)
    facts = {
        "Run": f"{setup.cycles:,} cycles of {first.time.cycle_ms:g} ms, {setup.plan.duration_s:,.2f} s",
        "Start": f"{setup.plan.start:%Y-%m-%d %H:%M:%S} UTC; "
        + (f"{names} satellites in turn" if names > 1 else "one satellite"),
        "Coverage": f"a satellite is in view for {percent(covered_s / setup.plan.duration_s)} of the run",
        "Payload": f"{first.beams.count} beams, {first.time.slots} slots, {first.link.subbands} sub-bands; "
        f"{derived.power_model(first).beam_w:,.1f} W for each lit beam",
        "Users": f"{setup.users:,} within {setup.audience.radius_km:,.0f} km"
        + ("" if setup.audience.trace else f", asking {setup.audience.demand_mbps.sum():,.1f} Mbit/s in all"),
        "Algorithms": ", ".join(setup.names),
        "Arrays": f"about {memory_mb:,.0f} MB",
    }
    say("")
    for label, fact in facts.items():
        say(f"{label:12}{fact}")
    say("")
    _show_budget(setup)
    for each in {
        (each.users, each.scenario.link.subbands, each.scenario.beams): each for each in setups
    }.values():
        _advise(each)


def _states(setup: Setup) -> Floats:
    """The satellite at its highest, halfway down, and at its lowest."""
    stints = setup.plan.stints
    samples = _SAMPLES // len(stints) + 3
    states = np.vstack(
        [np.hstack(each.track.states(np.linspace(each.start_s, each.end_s, samples))) for each in stints]
    )
    elevation_deg = sight_lines(states[:, :3], np.zeros((1, 3)))[1][:, 0]
    wanted_deg = np.linspace(elevation_deg.max(), elevation_deg.min(), 3)
    chosen: Floats = states[list(dict.fromkeys(abs(elevation_deg - wanted_deg[:, None]).argmin(axis=1)))]
    return chosen


def _show_budget(setup: Setup) -> None:
    scenario, budget = setup.scenario, derived.budget(setup.scenario)
    range_km, elevation_deg = (
        values[:, 0] for values in sight_lines(_states(setup)[:, :3], np.zeros((1, 3)))
    )
    rain_db = (
        RainSeries(setup.rain, scenario.atmosphere.exceedance_percent, stream(0, "rain")).step()
        if setup.rain
        else 0
    )
    atmosphere_db = setup.losses.loss_db(elevation_deg, rain_db)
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


def _advise(setup: Setup) -> None:
    scenario, subbands = setup.scenario, setup.scenario.link.subbands
    if setup.users <= subbands or derived.deadline_cycles(scenario) > 1:
        return
    centres_km = beam_centres_km(scenario.beams.count, scenario.beams.spacing_km)
    drops, states, crowded = 1 if setup.audience.listed_km is not None else 50, _states(setup), 0
    for seed in range(scenario.seed, scenario.seed + drops):
        antenna = Antenna(centres_km, setup.audience.places_km(seed), scenario.antenna.elements)
        crowded += max(np.bincount(antenna.gains(state)[1]).max() for state in states) > subbands
    if crowded:
        how_often = f"in {crowded} of {drops} trial drops of {setup.users:,} users, " * (drops > 1)
        warn(
            f"{how_often}a beam's users outnumber its {subbands} sub-bands, and those left without one "
            "count as outage; raise link.subbands or beams.count, or let them wait with traffic.deadline_ms"
        )
