"""The page's words: what was run, whether all of it was, and what else changes along a sweep."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from beamhop.arrays import ratio
from beamhop.errors import counted
from sim.assembly import payload
from sim.results.reading import Results
from sim.scenario import derived, dotted
from sim.scenario.classes import SettledClass, traffic_classes
from sim.scenario.rules import in_force
from sim.scenario.schema import Scenario
from sim.scenario.size import size_of
from sim.views.payload_text import figure_text, pattern_text
from sim.views.report.quantities import (
    QUANTITIES,
    duration,
    is_constellation,
    outage_may_mislead,
    sentences,
)
from sim.views.report.selection import Selection
from sim.views.report.style import label
from sim.views.report.sweep import Sweep, value_text
from sim.views.size_text import ALL_COVERED, question

_MOST_VALUES = 8
_MOST_ERRORS = 3
_MOST_POSITIONS = 2
_NOTABLE = 1.02  # the ratio of the longest run to the shortest
_MOMENT_OF_WEATHER = (
    "The weather is one random moment of the year, drawn from the seed, so these figures are not the year's "
    "means. A study of many realisations gives those."
)
_YEAR_OF_WEATHER = (
    "Under weather, each realisation meets another random moment, so the means are the year's, and its "
    "availability is one less the outage. Rain is rare, so a few realisations may miss it, and their "
    "intervals are then too narrow."
)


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


def caveats(sweep: Sweep) -> list[str]:
    """Return a remark for each swept key that changes more than itself, after those on the settings."""
    of_keys = (
        _of_colours,
        _of_altitude,
        _of_lattice,
        _of_back_off,
        _of_radiation_limit,
        _of_cap,
    )
    of_settings = _of_settings(sweep.scenarios, sweep.table, _YEAR_OF_WEATHER)
    remarks = [*(remark(sweep.scenarios) for remark in of_keys), _of_margin(sweep), unequal_lengths(sweep)]
    return list(filter(None, [*of_settings, *remarks]))


def caveats_of_pass(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    """Return a remark for each setting that changes what the figures mean."""
    return list(filter(None, _of_settings([scenario], table, _MOMENT_OF_WEATHER)))


def _of_settings(points: list[Scenario], table: pd.DataFrame, of_weather: str) -> list[str]:
    models = {point.atmosphere.model for point in points}
    classes = [traffic_classes(point) for point in points]
    holds = {
        of_weather: "weather" in models,
        "Under local, every cell has its own climate's loss for that share of the year, all at once. Real "
        "rain seldom covers a whole region, so this is neither one moment nor the year's mean.": "local"
        in models,
        "Signalling takes a share of every cycle. The power includes it, and so does the saving's "
        "reference.": any(map(payload.signalling, points)),
        "A plan is repeated until the next is due, whatever arrives, and the decision time is that of one "
        "plan.": any(derived.plan_cycles(point) > 1 for point in points),
        "A figure that names no class is of all classes together.": any(len(own) > 1 for own in classes),
        "Bits that overflow a buffer count as loss and as outage.": any(
            own.buffer_bits < np.inf for each in classes for own in each
        ),
        "The demand follows a profile, so a mean over the run may hide its busiest time.": any(
            point.traffic.profile for point in points
        ),
    }
    of_features = sentences(*(remark for remark, is_true in holds.items() if is_true))
    return [_of_coverage(points, table), constellation_caveat(points), of_features]


def _of_coverage(points: list[Scenario], table: pd.DataFrame) -> str:
    """A site's own gaps in coverage are not meant: they show in its timeline."""
    if "coverage_ratio" not in table or not any(
        is_constellation(point) or payload.signalling(point) for point in points
    ):
        return ""
    shares = table["coverage_ratio"].dropna()
    if not (shares < ALL_COVERED).any():
        return ""
    ends = dict.fromkeys(map(QUANTITIES["coverage_ratio"].text, (shares.min(), shares.max())))
    return (
        f"Not all cells are covered: {' to '.join(ends)} % are, on average. Users in the others get "
        "nothing, so read the power with the loss."
    )


def constellation_caveat(points: list[Scenario]) -> str:
    """Return what the figures mean where cells have their own satellites, or else an empty text."""
    if not any(map(is_constellation, points)):
        return ""
    lead = "Where each cell has its own satellite,"
    if all(map(is_constellation, points)):
        lead = "Each cell has its own satellite, so"
    return (
        f"{lead} power is the sum over the satellites in service, a handover is one cell's, and the "
        "elevation is the mean over the cells that have a satellite."
    )


def unequal_lengths(sweep: Sweep) -> str:
    """Return a warning about totals if the points' runs differ in length, or else an empty text."""
    lengths_s = ratio(sweep.table["energy_j"].to_numpy(float), sweep.table["power_w"].to_numpy(float))
    known_s = lengths_s[np.isfinite(lengths_s)]
    if not len(known_s) or known_s.max() <= _NOTABLE * known_s.min():
        return ""
    return (
        f"The runs last from {duration(known_s.min())} to {duration(known_s.max())}, so totals such as "
        "energy do not compare between points; power and the other means do."
    )


def _of_colours(points: list[Scenario]) -> str:
    if len({point.beams.reuse for point in points}) == 1:
        return ""
    power = "the same power in a narrower band"
    if points[0].link.eirp_density_dbw_mhz is not None:
        power = "the same EIRP density, and so less power"
    return (
        "The colours divide the same spectrum: a beam has a third of it with 3, and half of it on one of two "
        f"polarisations with 4. It then has {power}. Each saving is against the payload with that "
        "point's own colours, so compare the points by power."
    )


def _of_altitude(points: list[Scenario]) -> str:
    if len({point.orbit.altitude_km for point in points}) == 1:
        return ""
    if points[0].beams.spacing_deg is not None:
        return "The cells are set by angle, so they and the users' region grow with the altitude."
    return "The cells keep their size at every altitude, while a beam's footprint grows with it."


def _of_lattice(points: list[Scenario]) -> str:
    by_angle = [point.orbit for point in points if point.beams.spacing_deg is not None]
    if len({orbit.elevation_deg for orbit in by_angle if orbit.kind == "fixed"}) < 2:
        return ""
    return (
        "The cells are laid out by angle from each elevation, so they stretch as the satellite sinks. "
        "In a pass they would keep their places."
    )


def _of_back_off(points: list[Scenario]) -> str:
    if len({point.power.back_off_exponent for point in points}) == 1:
        return ""
    return (
        "The back-off exponent acts only below full power, so an algorithm that only switches beams is the "
        "same at every value. An exponent of 1 is the most favourable to one that sets shares."
    )


def _of_radiation_limit(points: list[Scenario]) -> str:
    if len({point.power.max_radiated_w for point in points}) == 1:
        return ""
    return (
        "An algorithm that only switches beams meets the radiation limit in whole beams, so it changes in "
        "steps between the points."
    )


def _of_cap(points: list[Scenario]) -> str:
    if len({(point.beams.max_lit, point.power.max_radiated_w) for point in points}) == 1:
        return ""
    return "The payload's limit differs between the points, so compare them by power and loss, not by saving."


def _of_margin(sweep: Sweep) -> str:
    is_swept = any(key.startswith("scheduler.") and key.endswith(".margin_db") for key in sweep.keys)
    if not is_swept or any(map(derived.csi_delay_cycles, sweep.scenarios)):
        return ""
    return "The channel is perfectly known here, so a margin guards against nothing. See link.csi_delay_ms."
