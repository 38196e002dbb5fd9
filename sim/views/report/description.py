"""The page's words: what was run, and whether all of it was."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from beamhop.errors import counted
from sim.assembly import payload
from sim.results.reading import Results
from sim.scenario import dotted
from sim.scenario.classes import SettledClass, traffic_classes
from sim.scenario.rules import in_force
from sim.scenario.schema import Scenario
from sim.scenario.size import size_of
from sim.views.payload_text import figure_text, pattern_text
from sim.views.report.quantities import (
    duration,
    is_constellation,
    outage_may_mislead,
    sentences,
)
from sim.views.report.selection import Selection
from sim.views.report.style import label
from sim.views.report.sweep import value_text
from sim.views.size_text import question

_MOST_VALUES = 8
_MOST_ERRORS = 3
_MOST_POSITIONS = 2


def setup(results: Results, points: list[Scenario]) -> dict[str, str]:
    """Return the main settings in words, by heading. What differs between the points shows all its values."""
    scenario = results.scenario
    summary = results.summary
    key = _settings(points)
    if summary["kind"] == "pass":
        key["users.count"] = f"{results.users['user'].nunique():,}"
    elif key["users.file"]:
        key["users.count"] = "those"
    if key["traffic.file"]:
        demand = f"from {key['traffic.file']}"
    else:
        demand = f"{key['traffic.demand_mbps']} Mbit/s each"
        if key["users.file"]:
            demand += " unless listed"
    if key["traffic.scale"] != "1":
        demand += f", times {key['traffic.scale']}"
    if key["traffic.profile"]:
        demand += f", following the profile {key['traffic.profile']}"
    classes = _classes(points)
    undivided = _traffic(classes.pop(None, []))
    users = key["users.count"]
    if key["users.per_beam"]:
        where = "at the centre of" if key["users.in_cell"] == "centre" else "in"
        each = f"{key['users.per_beam']} {where} each cell"
        users = f"{users} ({each})" if users else each
    if key["users.file"]:
        users += f" in {key['users.file']}"
    by_cell = any(map(is_constellation, points))
    on_each = " on each satellite" if by_cell else ""
    exclusion = key["orbit.gso_exclusion_deg"]
    phrases = {
        "Site": [f"latitude {key['site.latitude_deg']}°", f"longitude {key['site.longitude_deg']}°"],
        "Orbit": [
            *_orbit(key),
            f"a satellite for each {key['orbit.serving']}" if by_cell else "",
            f"{exclusion}° clear of the geostationary arc" if exclusion not in ("", "0") else "",
        ],
        "Payload": [
            _beams(key),
            "" if key["beams.reuse"] == "1" else f"{key['beams.reuse']} colours",
            _unless(key["beams.max_lit"], "", "{} lit at most" + on_each),
            _unless(key["power.max_radiated_w"], "", "{} W radiated at most" + on_each),
            _unless(key["power.back_off_exponent"], "1", "back-off exponent {}"),
            f"{key['time.slots']} slots in {key['time.cycle_ms']} ms",
            _unless(key["scheduler.replan_ms"], "", "a new plan every {} ms"),
        ],
        "Signalling": [
            f"a visit of {key['signalling.dwell_ms']} ms every {key['signalling.period_ms']} ms",
            f"in at most {key['signalling.max_time_share']} of the time",
        ]
        if key["signalling.period_ms"]
        else [],
        "Antenna": [
            key["pattern"],
            f"{key['gain_dbi']} dBi",
            _unless(key["antenna.scan_loss_exponent"], "0", "scan-loss exponent {}"),
            _unless(key["link.eirp_density_dbw_mhz"], "", "EIRP density {} dBW/MHz"),
            f"{key['tx_power_w']} W a beam",
        ],
        "Link": [
            f"{key['link.frequency_ghz']} GHz",
            f"{key['link.subbands']} × {key['subband_mhz']} MHz"
            + ("" if key["beams.reuse"] == "1" else " a beam"),
            _unless(key["link.g_over_t_db_k"], "", "G/T {} dB/K"),
            _unless(key["link.terminal_dish_m"], "", "{} m dishes"),
            *(f"{name.partition('.')[2]} {key[name]}" for name in ("link.precoder", "link.rate")),
            _unless(key["link.allocation"], "round_robin", "allocation {}"),
        ],
        "Channel": [
            _atmosphere(key, is_study=scenario.study is not None),
            f"fading {key['link.fading']}",
            _unless(key["link.shadowing"], "none", "shadowing {}"),
            "" if key["link.shadowing"] == "none" else key["link.environment"].replace("_", " "),
        ],
        "Users": [users, *undivided[:1], demand, *undivided[1:]],
        **{f"Class {name}": [_share(own), *_traffic(own, in_full=True)] for name, own in classes.items()},
    }
    warm_up = f"warm-up {key['time.warmup_s']} s" if key["time.warmup_s"] not in ("", "0") else ""
    if scenario.study:
        size = (
            f"{counted(summary['points'], 'point')} × {counted(scenario.study.realisations, 'realisation')}"
        )
        phrases["Study"] = [size, warm_up, f"seed {key['seed']}"]
        phrases["Swept"] = [", ".join(scenario.study.sweep) or "nothing"]
        if sized := size_of(scenario):
            phrases["Sought"] = [question(sized)]
    else:
        phrases["Run"] = [
            f"{duration(summary['simulated_s'])} from {summary['start'][:19].replace('T', ' ')} UTC",
            counted(summary["cycles"], "cycle"),
            warm_up,
            counted(summary["handovers"], "cell handover" if by_cell else "handover")
            if summary["handovers"]
            else "",
            f"seed {key['seed']}",
        ]
    return {head: ", ".join(filter(None, parts)) for head, parts in phrases.items() if parts}


def _classes(points: list[Scenario]) -> dict[str | None, list[SettledClass]]:
    """Return each class as it is at each point, by its name. Traffic that is not divided has None."""
    found = defaultdict(list)
    for own in (own for point in points for own in traffic_classes(point)):
        found[None if own.given is None else own.name].append(own)
    return dict(found)


def _share(versions: list[SettledClass]) -> str:
    return f"{_all_of(f'{100 * own.demand_share:.3g}' for own in versions)} % of the demand"


def _traffic(versions: list[SettledClass], in_full: bool = False) -> list[str]:
    """Return the phrases for one class, the first of which is its model."""
    if not versions:
        return []
    packets = _all_of(f"{own.packet_bits:,}" for own in versions if own.model == "poisson")
    buffers = _all_of(f"{own.buffer_bits:,.0f}" for own in versions if own.buffer_bits < np.inf)
    return [
        f"{_all_of(own.model for own in versions)} traffic",
        _unless(packets, "", "packets of {} bit") if in_full else "",
        f"deadline {_all_of(f'{own.deadline_ms:g}' for own in versions)} ms",
        _unless(buffers, "", "buffer {} bit"),
    ]


def _all_of(texts: Iterable[str]) -> str:
    return _listed(list(dict.fromkeys(texts)))


def meanings(results: Results, points: list[Scenario], selection: Selection) -> str:
    """Return what the headline figures mean."""
    shown = selection.shown("headline")
    is_limited = any(point.beams.max_lit or point.power.max_radiated_w for point in points)
    saving = "The saving is against lighting every beam that has a user, all the time."
    if is_limited and "saving_vs_cap" in shown:
        saving = "The saving is against lighting as many beams with users as the payload may, all the time."
        if "full" in results.summary["algorithms"]:
            saving += " It is empty for full, which ignores that limit."
    elif is_limited:
        saving += " The payload may not light so many; run it again for the saving against its cap."
    has_peak = "saving_vs_cap" in shown  # they came in the same release
    return sentences(
        "The peak is the most that a satellite draws in any slot of a run." if has_peak else "",
        saving,
        "Outage is the share of users who lose bits in a cycle, and loss the dropped bits over those "
        "delivered or dropped.",
        "Outage counts a user as served who is idle or whose bits still wait, so read it with the loss and "
        "the throughput."
        if outage_may_mislead(results.scenario)
        else "",
    )


def notice(results: Results) -> str:
    """Return the warning that a run is incomplete, or an empty text if it is complete."""
    summary = results.summary
    if summary["complete"]:
        return ""
    if summary["kind"] == "pass":
        return f"This run is incomplete: it stopped after {counted(summary['cycles'], 'cycle')}."
    failed = f", and {summary['realisations_failed']:,} failed" if summary["realisations_failed"] else ""
    return (
        f"This study is incomplete: {summary['realisations_done']:,} of {summary['realisations_planned']:,} "
        f"realisations are done{failed}. The means are over those that are done."
    )


def errors(results: Results) -> list[str]:
    """Return the last line of each kind of failure. summary.json has the tracebacks and the seeds."""
    lines = (label(each["error"].rpartition("\n")[2], 200) for each in results.summary.get("failures", ()))
    return list(dict.fromkeys(lines))[:_MOST_ERRORS]


def _settings(points: list[Scenario]) -> defaultdict[str, str]:
    """Return each setting's values at these points as text, which is empty where none of them has it."""
    found: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for point in points:
        for key, value in (dotted.flatten(in_force(point)) | _payload(point) | _positions(point)).items():
            found[key][label(value_text(value), 60)] = None
    return defaultdict(str, {key: _listed(list(texts)) for key, texts in found.items()})


def _payload(point: Scenario) -> dict[str, str]:
    """Return what follows from the payload's keys, under names that have no dot."""
    return {
        "beams": f"{payload.beam_count(point):,}",
        "pattern": pattern_text(point.antenna),
        "gain_dbi": f"{payload.gain_dbi(point):.1f}",
        "tx_power_w": figure_text(payload.tx_power_w(point)),
        "subband_mhz": f"{payload.subband_mhz(point):.5g}",
    }


def _positions(point: Scenario) -> dict[str, str]:
    """Return where the satellites stand, or of many their number, if the scenario states that."""
    positions = point.orbit.positions if point.orbit.is_stated else None
    if not positions:
        return {}
    if len(positions) > _MOST_POSITIONS:
        return {"positions": f"{len(positions):,} satellites at stated positions"}
    places = (
        f"{abs(north):g}° {'S' if north < 0 else 'N'} {abs(east):g}° {'W' if east < 0 else 'E'}"
        for north, east in positions
    )
    return {"positions": f"above {' and '.join(places)}"}


def _listed(texts: list[str]) -> str:
    return " / ".join(texts if len(texts) <= _MOST_VALUES else [*texts[:2], "…", texts[-1]])


def _unless(text: str, usual: str, phrase: str) -> str:
    """Return the phrase with this text in it, or nothing if the text is the usual one."""
    return "" if text == usual else phrase.format(text)


def _atmosphere(key: defaultdict[str, str], *, is_study: bool) -> str:
    model = key["atmosphere.model"]
    meanings = {
        "local": f" (each cell's loss exceeded for {key['atmosphere.exceedance_percent']} % of the year)",
        "weather": f" (one random moment of the year{' in each realisation' if is_study else ''})",
    }
    return f"atmosphere {model}{meanings.get(model, '')}"


def _beams(key: defaultdict[str, str]) -> str:
    layouts = [
        _unless(key["beams.spacing_km"], "", "{} km apart"),
        _unless(key["beams.spacing_deg"], "", "{}° apart"),
        _unless(key["beams.file"], "", "from {}"),
    ]
    return f"{key['beams']} {'beam' if key['beams'] == '1' else 'beams'} {' or '.join(filter(None, layouts))}"


def _orbit(key: defaultdict[str, str]) -> list[str]:
    altitude = f"{key['orbit.altitude_km']} km"
    mask = f"mask {key['orbit.min_elevation_deg']}°"
    choice = key["orbit.satellite"] or f"handover {key['orbit.handover']}"
    shell = f"{key['orbit.satellites']} satellites in {key['orbit.planes']} planes"
    kinds = {
        "circular": [f"circular at {altitude}", f"peak at most {key['orbit.max_elevation_deg']}°", mask],
        "fixed": [
            f"fixed at {altitude}",
            _unless(key["orbit.elevation_deg"], "", "elevation {}°"),
            _unless(key["positions"], "", "{}, " + mask),
        ],
        "elements": [key["orbit.file"], choice, mask],
        "walker": [f"Walker shell of {shell} at {altitude}", choice, mask],
    }
    return kinds.get(key["orbit.kind"], [key["orbit.kind"]])
